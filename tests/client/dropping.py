"""What the tests of dropping links share."""

from random import Random

import pytest

from tests.harness.faults.link import Link
from tests.harness.faults.transfers import TRANSFERS, Setup
from vtsync import Client, NetworkError
from vtsync._http.session import Session

CUT = 100_000


def noise(seed, size):
    return Random(seed).randbytes(size)


@pytest.fixture
def set_up(publisher, tmp_path):
    return lambda kind, seed=1, size=500_000: TRANSFERS[kind](
        Setup(publisher, tmp_path, seed, size)
    )


def fail_once(link, transfer, after=CUT):
    link.allowance = lambda: after
    with Client(link.url, retries=0) as client, pytest.raises(NetworkError):
        transfer(client)
    link.allowance = lambda: float("inf")


@pytest.fixture(autouse=True)
def is_far(monkeypatch):
    """However busy the machine is, the server is near until a test says otherwise."""

    def set_round_trip(seconds=2.0):
        fixed = property(lambda _: seconds, lambda *_: None)
        monkeypatch.setattr(Session, "quickest_reply", fixed, raising=False)

    set_round_trip(0)
    return set_round_trip


@pytest.fixture
def link(server):
    with Link(server.url) as link:
        yield link
