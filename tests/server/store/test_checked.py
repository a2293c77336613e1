"""Damaged content never leaves the server whole, so no cache can keep it."""

from contextlib import suppress

import httpx
import pytest

from tests.server.support import (
    at,
    by_digest,
    decompress,
    noise,
    problem,
    put,
    sha,
)
from vtsync_server._store.store import Store


@pytest.mark.parametrize("is_compressed", [True, False])
def test_a_damaged_version_never_goes_out_whole(
    start_server, connect, any_store, streamed, is_compressed
):
    content = noise(2_500_000)
    put(connect(start_server(any_store)), "x", content)
    http, backend = connect(start_server(any_store)), Store(any_store).backend
    path, key = by_digest(content) if is_compressed else at("x"), f"versions/{sha(content).hex()}"

    backend.write_all({key: b"!" + content[1:]})
    with suppress(httpx.RemoteProtocolError):
        assert "damaged" in problem(http.get(path), 500)
    for again in (path, by_digest(content) + "/from/2000000"):
        assert "damaged" in problem(http.get(again), 500)

    backend.write_all({key: content})
    mended = http.get(path).content
    assert (decompress(mended) if is_compressed else mended) == content


def test_nothing_immutable_is_made_of_damaged_content(server, http):
    put(http, "x", content := noise(1 << 20))
    (server.store / "versions" / sha(content).hex()).write_bytes(b"!" + content[1:])
    for suffix in ("/message?edits=1", "/message?places=1", ""):
        assert "damaged" in problem(http.get(by_digest(content) + suffix), 500), suffix
