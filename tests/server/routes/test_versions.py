"""Content is stored by digest, and trees are built from it."""

import pytest

from tests.server.support import (
    at,
    batch,
    by_digest,
    decompress,
    listing,
    noise,
    problem,
    put,
    put_tree,
    sha,
)
from vtsync_codec.protocol.wire.listing import Entry, EntryKind, pack_listing
from vtsync_codec.protocol.wire.names import to_base64url


@pytest.mark.parametrize("size", [0, 5000, 17 << 20])
def test_the_compressed_download_starts_anywhere(http, size):
    content = (noise(1000) * (size // 1000 + 1))[:size]
    put(http, "x", content)
    whole = http.get(f"/v1/versions/{to_base64url(sha(content))}")
    assert decompress(whole.content) == content
    assert len(whole.content) < 1100 + size // 1000
    assert "immutable" in whole.headers["cache-control"]
    for start in {size // 3, size}:
        rest = http.get(by_digest(content), params={"start": start})
        assert decompress(rest.content) == content[start:]
    problem(http.get(by_digest(content), params={"start": size + 1}), 422)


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


def test_a_download_resumes_at_an_address_of_its_own(http):
    put(http, "x", b"content")
    for start in (0, 3, 7):
        reply = http.get(f"{by_digest(b'content')}/from/{start}")
        assert decompress(reply.content) == b"content"[start:]
    for start in (-1, 8, "x"):
        problem(http.get(f"{by_digest(b'content')}/from/{start}"), 422)
