"""Limits on bandwidth and time, and uploads that are refused or have to wait."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from tests.harness.faults.relay import Relay
from vtsync import (
    AccessError,
    Client,
    InputError,
    LimitError,
)
from vtsync._core.tracker import Tracker
from vtsync._http.pace import Pace, parse_rate


@pytest.mark.parametrize(
    ("given", "rate"),
    [
        (500, 512_000),
        ("500", 512_000),
        (0.5, 512),
        ("1.5m", 1.5 * 2**20),
        ("2MiB", 2**21),
        ("2MB", 2e6),
        ("64kb", 64_000),
        ("1G-1", 2**30 - 1),
        ("600B", 600),
        ("0", None),
        (None, None),
    ],
)
def test_a_rate_means_what_it_does_to_rsync(given, rate):
    assert parse_rate(given) == rate


@pytest.mark.parametrize("given", ["fast", "-1", -1, "", "1 Mbit", "100B", True, float("nan"), [1]])
def test_what_is_no_rate_is_refused(given):
    with pytest.raises(InputError, match="bandwidth"):
        parse_rate(given)


@pytest.fixture
def pauses(monkeypatch):
    """Time stands still, so the longest pause is all the time that the bytes have booked."""
    taken = []
    monkeypatch.setattr(Tracker, "sleep", lambda _, seconds: taken.append(seconds))
    monkeypatch.setattr("vtsync._http.pace.time", type("Clock", (), {"monotonic": lambda: 100.0}))
    return taken


def test_threads_share_one_limit(pauses):
    pace = Pace(1000)
    with ThreadPoolExecutor(4) as pool:
        sent = list(pool.map(lambda _: list(pace.slices([bytes(2500)], Tracker())), range(4)))
    assert all(b"".join(slices) == bytes(2500) and len(slices) == 25 for slices in sent)
    assert max(pauses) == pytest.approx(10, abs=0.2)


def test_the_limit_counts_every_byte_in_each_direction(server, rng, pauses):
    with Client(server.url, bwlimit="10KB") as client:
        pushed = client.push("it", content := rng.randbytes(200_000))
        assert max(pauses) == pytest.approx(pushed.bytes_sent / 10_000, abs=0.2)
        pauses.clear()
        pulled = client.sync("it")
    received = pushed.bytes_received + pulled.bytes_received
    assert pulled.data == content and pauses[-1] == pytest.approx(received / 10_000, abs=0.2)


def test_no_timeout(server):
    with Client(server.url, timeout=None) as client:
        assert client.push("it", bytes(range(256)) * 999).method == "full"


@pytest.mark.parametrize(
    "options", [{"timeout": "30"}, {"retries": None}, {"token": 5}, {"url": 8}]
)
def test_a_setting_of_another_type_is_refused(options):
    with pytest.raises(InputError):
        Client(**{"url": "127.0.0.1"} | options)


def as_release_1(exchange):
    """It knows no staged body, and says so as it does of any unknown coding."""
    exchange.head = exchange.head.replace(b"staged\r", b"unknown\r")
    exchange.forward()


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(
    ("settings", "error"), [({"max_object_size": 10**5}, LimitError), ({"token": "x"}, AccessError)]
)
def test_a_refusal_comes_before_the_upload(start_server, rng, settings, error, is_old):
    with Relay(start_server(**settings).url) as relay, Client(relay.url) as client:
        relay.handle = as_release_1 if is_old else relay.handle
        for content in (rng.randbytes(10**6), rng.randbytes(500_000).hex().encode()):
            with pytest.raises(error):
                client.push("it", content)
    assert relay.bytes_up < 2000


@pytest.mark.parametrize("obstacle", ["release 1", "no route", "a limit on requests"])
def test_a_push_gets_past_what_hinders_its_parts(
    publisher, client, relay, rng, obstacle, monkeypatch
):
    def proxy(exchange):
        if obstacle == "no route" and "/uploads/" in exchange.target:
            return exchange.reply(status=404)
        if obstacle == "a limit on requests" and len(exchange.body) > 50_000:
            return exchange.reply(status=413)
        return exchange.forward()

    monkeypatch.setattr("vtsync._http.session.Session.is_far", False)
    relay.handle = as_release_1 if obstacle == "release 1" else proxy
    result = client.push("it", content := rng.randbytes(10**6))
    assert publisher.sync("it").data == content and result.bytes_sent < 1.12e6


def test_a_small_push_is_one_plain_request(client, relay, rng):
    client.push("it", rng.randbytes(1000))
    (only,) = relay.seen
    fields = {line.partition(b":")[0] for line in only.head.split(b"\r\n")[1:-2]}
    assert fields == {b"Host", b"Content-Digest", b"Content-Length"}


def test_an_upload_waits_its_turn_for_longer_than_its_timeout(start_server, rng, monkeypatch):
    url = urlsplit(start_server(max_uploads=1).url)
    waits = threading.Semaphore(0)
    monkeypatch.setattr(Tracker, "sleep", lambda *_: waits.release())
    with (
        socket.create_connection((url.hostname, url.port)) as slow,
        Client(url.geturl(), timeout=1.9, retries=0) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        slow.sendall(b"PUT /v1/objects/slow HTTP/1.1\r\nexpect: 100-continue\r\n")
        slow.sendall(b"content-length: 1\r\n\r\n")
        assert b"100" in slow.recv(100)  # so it has the one thread
        pushed = pool.submit(client.push, "it", rng.randbytes(300_000))
        # More tries than the queue has places, for longer than the timeout.
        assert all(waits.acquire(timeout=10) for _ in range(9))
        slow.sendall(b"x")
        assert pushed.result().bytes_sent < 320_000
