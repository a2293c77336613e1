from random import Random

import pytest
import zstandard

from tests.harness.faults.samples import prose
from tests.server.support import problem, put, sha
from vtsync_codec.base.source import MemorySource
from vtsync_codec.patch.make import patch_from_matches
from vtsync_codec.protocol.wire.patch_address import PatchAddress
from vtsync_codec.protocol.wire.patch_header import PatchHeader

OLD = prose(Random(5), 100_000)
NEW = OLD[:500] + b"a new line\n" + OLD[500:]
ADDRESS = PatchAddress(sha(OLD), sha(NEW)).path


def patch(size, *matches):
    return PatchHeader(size).pack() + b"".join(patch_from_matches(matches, MemorySource(NEW)))


def test_an_uploaded_patch_stores_its_target(http):
    put(http, "x", OLD)
    body = patch(len(NEW), (0, 500, 0), (511, len(NEW), 500))
    assert http.put(ADDRESS, content=body).status_code == 204
    assert zstandard.decompress(http.get(f"/v1/versions/{sha(NEW).hex()}").content) == NEW


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (patch(len(NEW), (0, 600, 0)), 400),
        (patch(len(NEW), (0, 600, len(OLD) - 5)), 400),
        (patch(1 << 39, (0, 500, 0)), 422),
        (b"", 400),
    ],
    ids=["wrong result", "outside its base", "huge", "empty"],
)
def test_a_bad_patch_stores_nothing(http, body, status):
    put(http, "x", OLD)
    problem(http.put(ADDRESS, content=body), status)
    problem(http.get(f"/v1/versions/{sha(NEW).hex()}"), 404)
