"""A request is tried again, after a pause, for as long as that may help."""

import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from urllib.parse import urlsplit

import pytest

from tests.client.bad_links import spoil
from vtsync import (
    Client,
    NetworkError,
    NotFoundError,
    ServerError,
)


def test_retries_back_off_and_end(relay, clock):
    relay.handle = lambda exchange: exchange.reply(status=503)
    with Client(relay.url, retries=4) as client, pytest.raises(ServerError) as raised:
        client.sync("notes")
    assert (raised.value.status, len(relay.seen), len(clock.pauses)) == (503, 5, 4)
    assert clock.pauses == sorted(clock.pauses) and clock.pauses[-1] > 4 * clock.pauses[0]


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(publisher, client, relay, clock, as_date):
    publisher.push("notes", b"content")
    header = f"retry-after: {formatdate(time.time() + 30, usegmt=True) if as_date else 30}"
    spoil(relay, lambda exchange: exchange.reply(status=429, headers=[header]), "/")
    assert client.sync("notes").data == b"content"
    assert clock.pauses == [pytest.approx(30, abs=5)]


def test_an_absurd_retry_after_is_reported_at_once(client, relay, clock):
    relay.handle = lambda exchange: exchange.reply(status=503, headers=["retry-after: 86400"])
    with pytest.raises(ServerError, match="86400 s"):
        client.sync("notes")
    assert not clock.pauses


def test_a_stalled_server_times_out(relay):
    relay.handle = lambda exchange: exchange.stall()
    with (
        Client(relay.url, timeout=0.05, retries=1) as client,
        pytest.raises(NetworkError, match="timed out"),
    ):
        client.sync("notes")


def test_no_timeout(server):
    with Client(server.url, timeout=None) as client:
        assert client.push("it", bytes(range(256)) * 999).method == "full"


def test_a_server_that_is_not_there():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with (
            Client(f"127.0.0.1:{closed.getsockname()[1]}") as client,
            pytest.raises(NetworkError, match="Cannot connect"),
        ):
            client.sync("notes")


def test_a_removal_whose_reply_was_lost_is_a_success(publisher, client, relay):
    publisher.push("notes", b"content")
    relay.handle = lambda exchange: exchange.forward() if exchange.number else exchange.cut()
    client.delete("notes")
    assert len(relay.seen) == 2
    with pytest.raises(NotFoundError):
        client.delete("notes")


def test_an_upload_waits_its_turn_for_longer_than_its_timeout(start_server, rng, clock):
    url = urlsplit(start_server(max_uploads=1).url)
    waits = threading.Semaphore(0)
    clock.sleep = lambda seconds, unless: waits.release()
    with (
        socket.create_connection((url.hostname, url.port)) as slow,
        Client(url.geturl(), timeout=1.9, retries=0) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        slow.sendall(b"PUT /v1/objects/slow HTTP/1.1\r\nexpect: 100-continue\r\n")
        slow.sendall(b"content-length: 1\r\n\r\n")
        assert b"100" in slow.recv(100)  # It now holds the only thread.
        pushed = pool.submit(client.push, "it", rng.randbytes(300_000))
        # These are more tries than the queue has places, and they outlast the timeout.
        assert all(waits.acquire(timeout=10) for _ in range(9))
        slow.sendall(b"x")
        assert pushed.result().bytes_sent < 320_000
