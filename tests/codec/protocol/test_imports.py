"""The light modules load no heavy library, whatever their imports inside functions could."""

import subprocess
import sys

import pytest

FETCH_A_BUNDLE = """
import sys
from vtsync_codec.base.compression import compress
from vtsync_codec.protocol.delta import apply
from vtsync_codec.protocol.repair import forms, gaps
from vtsync_codec.protocol.wire import bundle, opening, parts, patch_address, site

content = b"files, end to end"
attempt = gaps.fetch_whole(
    opening.Opening(bytes(32), len(content)), lambda query, _: query[:1] + compress(content)
)
assert b"".join(attempt.chunks(0)) == content
print(*sys.modules)
"""


@pytest.mark.host_only
def test_a_bundle_is_fetched_without_numpy_pydantic_or_the_decoder():
    loaded = subprocess.check_output([sys.executable, "-c", FETCH_A_BUNDLE], text=True).split()
    assert "vtsync_codec.protocol.wire.query" in loaded
    assert not {"numpy", "pydantic", "vtsync_codec.cascade.decoder"} & set(loaded)
