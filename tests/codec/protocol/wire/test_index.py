"""An index that an earlier release stored still opens."""

import hashlib

import pytest

from tests.codec import reference
from tests.codec.protocol.samples import GOLDEN, LARGE
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.wire.index import Index


@pytest.mark.host_only
def test_a_golden_index_agrees_with_its_content():
    index = Index(MemorySource((GOLDEN / "index.bin").read_bytes()), len(LARGE))
    digest = hashlib.sha256(LARGE).digest()
    values = index.fingerprints([(8192, 16384), (1 << 20, len(LARGE))], 8192).tolist()
    assert values == [reference.fingerprint(b, digest, 35) for b in (LARGE[8192:16384], LARGE[-5:])]
    assert index.offers.download_size > len(LARGE)
