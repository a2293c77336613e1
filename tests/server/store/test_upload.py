import zstandard

from tests.server.support import (
    at,
    batch,
    by_digest,
    content_digest,
    noise,
    put,
    sha,
)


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
