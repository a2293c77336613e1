from email.utils import parsedate_to_datetime

from tests.server.support import (
    at,
    by_digest,
    decompress,
    noise,
    put,
    raw,
)
from vtsync_server import Settings, create_app


def test_every_reply_but_those_of_a_pull_has_a_date(http):
    for reply in (http.put(at("x")), http.get(at("x")), http.get("/v1/sync/y"), http.get("/no")):
        assert parsedate_to_datetime(reply.headers["date"]).tzname() == "UTC"
    for path in ("/v1/sync/x", by_digest(b""), by_digest(b"") + "/from/0"):
        assert "date" not in http.get(path).raise_for_status().headers


def test_http_1_0_gets_no_chunks(server, http, streamed):
    put(http, "x", content := noise(1_500_000))
    request = f"GET {by_digest(content)} HTTP/1.0\r\nConnection: keep-alive\r\n\r\n"
    with raw(server, request.encode()) as connection, connection.makefile("rb") as reply:
        head, _, body = reply.read().partition(b"\r\n\r\n")
    assert b"chunked" not in head and b"no-store" in head
    assert decompress(body) == content


def test_a_head_may_neither_grow_nor_take_for_ever(serve_app, server, tmp_path):
    with raw(server, b"GET / HTTP/1.1\r\nX: " + b"x" * 66_000) as connection:
        assert connection.recv(12) == b"HTTP/1.1 400"
    server.url = serve_app(create_app(Settings(store=tmp_path)), timeout_keep_alive=0.1)
    for start in (b"", b"GET / HT"):
        with raw(server, start) as connection:
            assert connection.recv(12) == b""
