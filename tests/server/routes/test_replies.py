from tests.server.support import (
    by_digest,
    noise,
    problem,
    put,
    raw,
    wait_until,
)


def test_a_download_gives_up_its_slot_when_its_reader_leaves(start_server, connect):
    server = start_server(max_downloads=1)
    http, content = connect(server), noise(1 << 20) * 24
    put(http, "x", content)
    with raw(server, b"GET /v1/objects/x HTTP/1.1\r\nHost: x\r\n\r\n") as connection:
        assert connection.recv(12) == b"HTTP/1.1 200"
        assert "downloads" in problem(http.get(by_digest(content)), 503)
    wait_until(lambda: http.get(by_digest(content)).is_success)
