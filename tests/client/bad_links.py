"""What the tests of bad links and hosts share."""

from random import Random

import pytest

from tests.harness.faults.link import Link
from tests.harness.faults.transfers import TRANSFERS, Setup
from vtsync import Client, NetworkError
from vtsync._core.defaults import cache_folder

CUT = 100_000
TOKEN = "s3cret-token"


@pytest.fixture
def link(server):
    with Link(server.url) as link:
        yield link


@pytest.fixture
def set_up(publisher, tmp_path):
    def make(kind, seed=1, size=500_000):
        return TRANSFERS[kind](Setup(publisher, tmp_path, seed, size))

    return make


@pytest.fixture(autouse=True)
def near_server(tuning):
    """However busy the machine is, the server is near until a test says otherwise."""
    tuning.far_round_trip = float("inf")


@pytest.fixture(autouse=True)
def quick_compression(server_tuning):
    server_tuning.download_levels = [(0, 3)]


def noise(seed, size):
    return Random(seed).randbytes(size)


def cached_files():
    return list(cache_folder().glob("replies-*/*/*"))


def fail_once(link, transfer, after=CUT):
    link.allowance = lambda: after
    with Client(link.url, retries=0) as client, pytest.raises(NetworkError):
        transfer(client)
    link.allowance = lambda: float("inf")


def spoil(relay, fault, where, times=1):
    """Gives `fault` the first few exchanges whose target holds `where`, and lists them."""
    spoiled = []

    def handle(exchange):
        if where in exchange.target and len(spoiled) < times:
            spoiled.append(exchange)
            fault(exchange)
        else:
            exchange.forward()

    relay.handle = handle
    return spoiled


def without_ranges(exchange):
    exchange.head = exchange.head.replace(b"\nRange:", b"\nIgnored:")
    exchange.forward()


def as_release_1(exchange):
    """Release 1.0 knows no staged body, and says so as it does of any unknown coding."""
    exchange.head = exchange.head.replace(b"staged\r", b"unknown\r")
    exchange.forward()
