import pytest
import zstandard

from tests.server.support import (
    at,
    batch,
    by_digest,
    content_digest,
    half_upload,
    problem,
    put,
    raw,
)


def test_an_object_over_the_limit_is_refused_however_it_comes(start_server, connect):
    server = start_server(max_object_size="1KiB")
    http = connect(server)
    put(http, "x", bytes(1024))
    large, zstd = bytes(1025), {"content-encoding": "zstd"}
    undeclared = zstandard.ZstdCompressor(write_content_size=False).compress(bytes(10 << 20))
    for reply in (
        http.put(at("x"), content=large),
        http.put(at("x"), content=iter([large])),
        http.put(at("x"), content=zstandard.compress(large), headers=zstd),
        http.put(at("x"), content=undeclared, headers=zstd),
        http.put(by_digest(large), content=large),
        http.post("/v1/versions", content=batch(large)),
    ):
        assert "1,024 bytes (VTSYNC_MAX_OBJECT_SIZE)" in problem(reply, 413)
    assert len(list(server.store.glob("versions/*"))) == 1


@pytest.mark.parametrize(
    "request_line",
    [
        "PUT /v1/objects/x",
        "PUT /v1/objects/x?alphabet=01",
        "POST /v1/versions",
        "POST /v1/versions/missing",
        f"POST /v1/q/{'0' * 64}",
    ],
)
def test_a_huge_length_is_refused_before_its_body(server, request_line):
    head = f"{request_line} HTTP/1.1\r\nHost: x\r\nContent-Length: {1 << 41}\r\n\r\n"
    with raw(server, head.encode()) as connection:
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_stalled_upload_times_out_and_leaves_nothing(start_server):
    server = start_server(idle_seconds=0.1)
    with half_upload(server, "x", b"content") as connection:
        assert connection.recv(12) == b"HTTP/1.1 408"
    assert not [*server.store.glob("spools/*"), *server.store.glob("versions/*")]


def test_an_upload_may_be_compressed(http):
    content, zstd = b"many words " * 5000, {"content-encoding": "zstd"}
    packed = zstandard.compress(content)
    assert http.put(at("x"), content=packed, headers=zstd | content_digest(content)).is_success
    assert http.get(at("x")).content == content
    assert http.put(at("y"), content=packed * 2, headers=zstd).json()["size"] == 2 * len(content)
    for damaged in (packed[:-1], b"", content, packed + b"junk"):
        problem(http.put(at("x"), content=damaged, headers=zstd), 400)
    problem(http.put(at("x"), content=packed, headers={"content-encoding": "br"}), 415)
    assert http.get(at("x")).content == content
