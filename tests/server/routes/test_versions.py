"""Content by digest, and the trees that are built from it."""

import pytest
import zstandard

from tests.server.support import (
    at,
    batch,
    by_digest,
    content_digest,
    listing,
    metric,
    noise,
    problem,
    put,
    put_tree,
    sha,
)
from vtsync_codec.protocol.wire.listing import Entry, EntryKind, pack_listing
from vtsync_codec.protocol.wire.names import to_base64url


def decompress(reply):
    decompressor = zstandard.ZstdDecompressor(max_window_size=8 << 20).decompressobj()
    content = decompressor.decompress(reply.raise_for_status().content)
    assert decompressor.eof
    return content


@pytest.mark.parametrize("size", [0, 5000, 17 << 20])
def test_the_compressed_download_starts_anywhere(http, size):
    content = (noise(1000) * (size // 1000 + 1))[:size]
    put(http, "x", content)
    whole = http.get(f"/v1/versions/{to_base64url(sha(content))}")
    assert decompress(whole) == content
    assert len(whole.content) < 1100 + size // 1000
    assert "immutable" in whole.headers["cache-control"]
    for start in {size // 3, size}:
        assert decompress(http.get(by_digest(content), params={"start": start})) == content[start:]
    problem(http.get(by_digest(content), params={"start": size + 1}), 422)


def test_a_small_download_is_compressed_hard_and_once(http):
    content = b"".join(b"%d squared is %d\n" % (n, n * n) for n in range(5000))
    put(http, "x", content)
    for _ in range(2):
        reply = http.get(by_digest(content))
        assert int(reply.headers["content-length"]) <= len(zstandard.compress(content, 19))
    assert metric(http, "vtsync_cache_misses_total", kind="download") == 1


def test_only_what_is_missing_has_to_be_sent(start_server, connect, any_store):
    http = connect(start_server(any_store))
    contents = [b"", b"one", b"two", b"three"]
    digests = b"".join(map(sha, contents))
    assert http.post("/v1/versions/missing", content=digests).content == digests
    assert http.post("/v1/versions", content=batch(b"", b"two")).status_code == 204
    assert http.put(by_digest(b"three"), content=b"three").status_code == 204
    assert http.post("/v1/versions/missing", content=digests).content == sha(b"one")
    problem(http.post("/v1/versions/missing", content=digests[1:]), 400)


def test_a_batch_with_a_fault_stores_nothing(http):
    for faulty in (batch(b"one", b"two")[:-1], batch(b"one", b"two")[:-1] + b"!"):
        problem(http.post("/v1/versions", content=faulty), 400)
    problem(http.get(by_digest(b"one")), 404)


def test_a_tree_is_published_only_when_whole(http):
    def publish(content):
        return http.put(at("site"), params={"tree": True}, content=content)

    files = {"a": b"one", "b": b"two"}
    problem(publish(b"no listing"), 400)
    problem(publish(pack_listing([Entry("../a", EntryKind.FILE, 3, sha(b"one"))])), 400)
    http.post("/v1/versions", content=batch(b"one"))
    assert "'b'" in problem(publish(listing(files)), 409)
    problem(publish(pack_listing([Entry("a", EntryKind.FILE, 4, sha(b"one"))])), 409)
    put(http, "as a file", listing(files))
    problem(http.put(at("site"), params={"tree": True, "version": sha(listing(files)).hex()}), 409)
    problem(http.get(at("site")), 404)
    assert put_tree(http, "site", files)["kind"] == "tree"


def test_the_index_is_the_same_however_content_arrives(server, http, monkeypatch):
    content = noise(5_000_001)
    index = server.store / "indexes" / sha(content).hex()
    put(http, "no digest sent", content)
    expected = index.read_bytes()
    assert 0 < len(expected) <= len(content) // 100

    def check(reply):
        assert reply.is_success
        assert index.read_bytes() == expected
        index.unlink()

    index.unlink()
    check(http.post("/v1/versions", content=batch(content)))
    check(http.put(by_digest(content), content=iter([content[:7], content[7:]])))
    two_frames = zstandard.compress(content[:2_000_000]) + zstandard.compress(content[2_000_000:])
    zstd = {"content-encoding": "zstd"}
    check(http.put(by_digest(content), content=two_frames, headers=zstd))

    # With digest and size known ahead, there is no second pass.
    monkeypatch.delattr("vtsync_server._store.versions.build_index")
    check(http.put(at("x"), content=content, headers=content_digest(content)))
    check(http.put(by_digest(content), content=zstandard.compress(content), headers=zstd))
