"""Kept downloads, `dcz` replies, and patches that are uploaded by hand."""

import base64
import subprocess
from pathlib import Path
from random import Random
from shutil import which

import pytest
import zstandard

from tests.harness.faults.samples import prose
from tests.server.support import at, metric, noise, problem, put, sha
from vtsync_codec.base.source import MemorySource
from vtsync_codec.patch.make import patch_from_matches
from vtsync_codec.protocol.wire.patch_address import PatchAddress
from vtsync_codec.protocol.wire.patch_header import PatchHeader

OLD = prose(Random(5), 100_000)
NEW = OLD[:500] + b"a new line\n" + OLD[500:]
ADDRESS = PatchAddress(sha(OLD), sha(NEW)).path


def get_with(http, dictionary, **headers):
    field = f":{base64.b64encode(sha(dictionary)).decode()}:"
    headers = {"available-dictionary": field, "accept-encoding": "gzip, dcz"} | headers
    return http.get(at("x"), headers=headers)


def test_a_download_is_compressed_well_once(server, http):
    content = prose(Random(6), 1_100_000)
    put(http, "x", content)
    first, second = (http.get(f"/v1/versions/{sha(content).hex()}").content for _ in range(2))
    assert first == second and zstandard.decompress(first) == content
    assert len(first) <= 1.001 * len(zstandard.compress(content, 19))
    assert metric(http, "vtsync_prepared_total", kind="download") == 1
    (kept,) = Path(server.store).glob("derived/*.zst")
    assert kept.read_bytes().startswith(first)


def test_noise_is_not_kept_twice(server, http):
    put(http, "x", content := noise(1 << 20))
    assert zstandard.decompress(http.get(f"/v1/versions/{sha(content).hex()}").content) == content
    assert sum(path.stat().st_size for path in Path(server.store).glob("derived/*")) < 100


@pytest.mark.skipif(not which("zstd"), reason="needs zstd")
def test_plain_zstd_applies_a_dcz_reply(http, tmp_path):
    put(http, "x", OLD)
    put(http, "x", NEW)
    reply = get_with(http, OLD)
    assert reply.headers["content-encoding"] == "dcz" and len(reply.content) < 150
    assert "available-dictionary" in reply.headers["vary"] and reply.content[8:40] == sha(OLD)
    assert reply.headers["cache-control"] == "no-store"
    (old := tmp_path / "old").write_bytes(OLD)
    assert subprocess.check_output(["zstd", "-d", "-D", old], input=reply.content) == NEW


@pytest.mark.extended
def test_dcz_finds_the_start_of_a_large_dictionary(http):
    put(http, "x", old := noise(16 << 20))
    put(http, "x", b"a new start" + old)
    reply = get_with(http, old)
    assert reply.headers["content-encoding"] == "dcz" and len(reply.content) < 3000


def test_dcz_is_only_for_those_who_can_read_it(http):
    put(http, "x", OLD)
    put(http, "x", NEW)
    put(http, "other", b"another name's")
    for dictionary, accepted in ((b"another name's", "dcz"), (OLD, "gzip"), (OLD, "dcz;q=0")):
        assert get_with(http, dictionary, **{"accept-encoding": accepted}).content == NEW
    assert get_with(http, OLD, range="bytes=0-9").content == NEW[:10]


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
