"""What caches and proxies rely on: RFC 9110's rules, and that nothing wrong can be kept."""

from contextlib import suppress
from email.utils import parsedate_to_datetime

import httpx
import pytest
import zstandard

from tests.server.support import at, by_digest, metric, noise, problem, put, put_tree, raw, sha
from vtsync import Client
from vtsync_server._service import downloads
from vtsync_server._store.store import Store


@pytest.fixture
def streamed(monkeypatch):
    """Downloads of any size are compressed as they are sent, as the largest are."""
    monkeypatch.setattr(downloads, "_CACHED_SIZE", 0)
    monkeypatch.setattr(downloads, "_LEVELS", ())


def decompress(body):
    return zstandard.ZstdDecompressor().decompressobj().decompress(body)


def test_what_may_change_is_never_kept(http):
    put(http, "x", b"content")
    for path in (
        "/v1/objects",
        "/healthz",
        "/metrics",
        "/openapi.json",
        "/no/such/route",
        at("absent"),
        "/v1/sync/absent",
        by_digest(b"absent"),
        by_digest(b"content") + "?start=3",
        by_digest(b"content") + "/from/0",
    ):
        assert http.get(path).headers["cache-control"] == "no-store", path
    for path in (at("x"), by_digest(b"content")):
        part = http.get(path, headers={"range": "bytes=3-"})
        assert (part.status_code, part.headers["cache-control"]) == (206, "no-store")


def test_a_download_resumes_at_an_address_of_its_own(http):
    put(http, "x", b"content")
    for start in (0, 3, 7):
        reply = http.get(f"{by_digest(b'content')}/from/{start}")
        assert decompress(reply.content) == b"content"[start:]
    for start in (-1, 8, "x"):
        problem(http.get(f"{by_digest(b'content')}/from/{start}"), 422)


def test_every_reply_but_those_of_a_pull_has_a_date(http):
    for reply in (http.put(at("x")), http.get(at("x")), http.get("/v1/sync/y"), http.get("/no")):
        assert parsedate_to_datetime(reply.headers["date"]).tzname() == "UTC"
    for path in ("/v1/sync/x", by_digest(b""), by_digest(b"") + "/from/0"):
        assert "date" not in http.get(path).raise_for_status().headers


def test_head_works_wherever_get_does(http, streamed):
    put(http, "x", b"content")
    version = by_digest(b"content")
    for path in ("/healthz", "/v1/objects", version, version + "/message?edits=1", by_digest(b"")):
        head, get = http.head(path), http.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        for name in ("content-type", "content-length", "cache-control"):
            assert head.headers.get(name) == get.headers.get(name)


def test_a_405_names_every_method_of_the_path(http):
    for path, allowed in ((at("x"), "DELETE, GET, HEAD, PUT"), ("/healthz", "GET, HEAD")):
        refused = http.request("TRACE", path)
        problem(refused, 405)
        assert refused.headers["allow"] == allowed


def test_only_a_body_that_is_stored_as_it_came_gets_an_etag(http):
    assert http.put(at("x"), content=b"01").headers["etag"] == f'"{sha(b"01").hex()}"'
    for reply in (
        http.put(at("x"), content=b"0 1\n", params={"alphabet": "01"}),
        http.put(at("x"), content=zstandard.compress(b"01"), headers={"content-encoding": "zstd"}),
        http.put(at("x"), params={"version": sha(b"01").hex()}),
    ):
        assert "etag" not in reply.raise_for_status().headers


def test_http_1_0_gets_no_chunks(server, http, streamed):
    put(http, "x", content := noise(1_500_000))
    request = f"GET {by_digest(content)} HTTP/1.0\r\nConnection: keep-alive\r\n\r\n"
    with raw(server, request.encode()) as connection, connection.makefile("rb") as reply:
        head, _, body = reply.read().partition(b"\r\n\r\n")
    assert b"chunked" not in head and b"no-store" in head
    assert decompress(body) == content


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


def test_clients_without_a_copy_share_the_compression_of_a_tree(server, http, tmp_path):
    put_tree(http, "tree", {str(n): noise(5000, n) for n in range(5)})
    for copy in ("first", "second"):
        with Client(server.url) as client:
            client.pull("tree", tmp_path / copy)
        assert (tmp_path / copy / "3").read_bytes() == noise(5000, 3)
        assert metric(http, "vtsync_cache_misses_total", kind="answer") == 1
