"""The limit on bandwidth. Time stands still, so the longest pause is all the time booked."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from vtsync import Client, InputError
from vtsync._core.tracker import Tracker
from vtsync._http.bandwidth import Throttle, parse_rate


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


def test_threads_share_one_limit(clock):
    throttle = Throttle(1000)
    with ThreadPoolExecutor(4) as pool:
        sent = list(pool.map(lambda _: list(throttle.slices([bytes(2500)], Tracker())), range(4)))
    assert all(b"".join(slices) == bytes(2500) and len(slices) == 25 for slices in sent)
    assert max(clock.pauses) == pytest.approx(10, abs=0.2)


def test_the_limit_counts_every_byte_in_each_direction(server, rng, clock):
    with Client(server.url, bwlimit="10KB") as client:
        pushed = client.push("it", content := rng.randbytes(200_000))
        assert max(clock.pauses) == pytest.approx(pushed.bytes_sent / 10_000, abs=0.2)
        clock.pauses.clear()
        pulled = client.sync("it")
    received = pushed.bytes_received + pulled.bytes_received
    assert pulled.data == content and clock.pauses[-1] == pytest.approx(received / 10_000, abs=0.2)
