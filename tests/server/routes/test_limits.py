import errno
import threading

import pytest
import zstandard

from tests.server.support import (
    at,
    batch,
    by_digest,
    half_upload,
    metric,
    noise,
    problem,
    put,
    raw,
    wait_until,
)
from vtsync_server import Settings, create_app
from vtsync_server._core.errors import BusyError
from vtsync_server._core.metrics import Metrics
from vtsync_server._service.cache import Cache
from vtsync_server._service.workers import Workers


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


def test_a_head_may_neither_grow_nor_take_for_ever(serve_app, server, tmp_path):
    with raw(server, b"GET / HTTP/1.1\r\nX: " + b"x" * 66_000) as connection:
        assert connection.recv(12) == b"HTTP/1.1 400"
    server.url = serve_app(create_app(Settings(store=tmp_path)), timeout_keep_alive=0.1)
    for start in (b"", b"GET / HT"):
        with raw(server, start) as connection:
            assert connection.recv(12) == b""


def test_a_stalled_upload_times_out_and_leaves_nothing(start_server):
    server = start_server(idle_seconds=0.1)
    with half_upload(server, "x", b"content") as connection:
        assert connection.recv(12) == b"HTTP/1.1 408"
    assert not [*server.store.glob("spools/*"), *server.store.glob("versions/*")]


def test_overload_gives_503_and_passes(start_server, connect):
    server = start_server(max_requests=1)
    http = connect(server)
    with half_upload(server, "x", b"content"):
        wait_until(lambda: list(server.store.glob("spools/*")))
        refused = http.get("/v1/objects")
        assert "limit of 1 requests" in problem(refused, 503)
        assert refused.headers["retry-after"] == "1"
    wait_until(lambda: http.get("/v1/objects").is_success)


def test_a_download_gives_up_its_slot_when_its_reader_leaves(start_server, connect):
    server = start_server(max_downloads=1)
    http, content = connect(server), noise(1 << 20) * 24
    put(http, "x", content)
    with raw(server, b"GET /v1/objects/x HTTP/1.1\r\nHost: x\r\n\r\n") as connection:
        assert connection.recv(12) == b"HTTP/1.1 200"
        assert "downloads" in problem(http.get(by_digest(content)), 503)
    wait_until(lambda: http.get(by_digest(content)).is_success)


def test_work_waits_only_up_to_the_backlog():
    workers, release = Workers("jobs", threads=1, backlog=1), threading.Event()
    running = [workers.submit(release.wait) for _ in range(2)]
    with pytest.raises(BusyError, match="2 jobs"):
        workers.submit(release.wait)
    release.set()
    assert running[1].result() and workers.submit(lambda: 7).result() == 7


def test_the_cache_stays_within_its_size(start_server, connect):
    http = connect(start_server(cache_size=100_000))
    for seed in range(10):
        put(http, "x", noise(30_000, seed))
        assert http.get(at("x")).content == noise(30_000, seed)
    assert 60_000 < metric(http, "vtsync_cache_bytes") <= 100_000


def test_the_cache_drops_what_was_used_longest_ago_and_keeps_no_failure():
    cache = Cache(25_000, Metrics())
    for key in "abac":
        cache.get((key,), lambda: bytes(10_000))
    assert cache.get(("a",), lambda: b"again") == bytes(10_000)
    with pytest.raises(ZeroDivisionError):
        cache.get(("b",), lambda: 1 / 0)
    assert cache.get(("b",), lambda: b"again") == b"again"


def test_a_full_disk_loses_nothing(server, http, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    put(http, "x", b"old")
    monkeypatch.setattr("os.fsync", fail)
    assert "disk is full" in problem(http.put(at("x"), content=b"new"), 507)
    assert http.get(at("x")).content == b"old"
    assert not list(server.store.glob("spools/*"))
