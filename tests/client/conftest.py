import io
import logging
import signal
import sys
from random import Random
from typing import NamedTuple

import pytest

from tests.harness.faults.relay import Relay
from tests.harness.faults.samples import prose
from vtsync import Client
from vtsync._cli import main
from vtsync._core.tracker import Clock, Tracker
from vtsync._core.tuning import Tuning


class Ran(NamedTuple):
    code: int
    output: bytes
    errors: str

    @property
    def text(self):
        return self.output.decode()


@pytest.fixture(autouse=True)
def surroundings(tmp_path, tmp_path_factory, monkeypatch):
    """Each test has an empty working folder and a cache of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("VTSYNC_SERVER", "none://")  # so no test strays to the default address


@pytest.fixture(autouse=True)
def tuning(monkeypatch):
    """The tuning of the clients that run in this test's process. A test sets its fields."""
    monkeypatch.setattr(Tracker, "tuning", Tuning(first_delay=0.001))
    return Tracker.tuning


class FakeClock(Clock):
    """It records pauses in place of taking them, and moves on by `tick` each time it is read."""

    def __init__(self):
        self.pauses = []
        self.tick = 0.0
        self._now = 100.0

    def now(self):
        self._now += self.tick
        return self._now

    def sleep(self, seconds, unless):
        self.pauses.append(seconds)


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(Tracker, "clock", FakeClock())
    return Tracker.clock


@pytest.fixture
def rng():
    return Random(7)


@pytest.fixture(scope="session")
def text():
    return prose(Random(1), 120_000)


@pytest.fixture
def publisher(server):
    """A client that talks to the server directly."""
    with Client(server.url) as client:
        yield client


@pytest.fixture
def relay(server):
    with Relay(server.url) as relay:
        yield relay


@pytest.fixture
def client(relay):
    """A client whose every exchange the relay sees, and may spoil."""
    with Client(relay.url, retries=2) as client:
        yield client


@pytest.fixture
def vtsync(capsysbinary, monkeypatch):
    """Runs the command in this process, which spares each test the loading of the kernels."""

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "argv", ["vtsync", *map(str, arguments)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        with pytest.raises(SystemExit) as ended:
            main()
        output, errors = capsysbinary.readouterr()
        return Ran(ended.value.code, output, errors.decode())

    on_terminate = signal.getsignal(signal.SIGTERM)
    monkeypatch.setattr(logging.getLogger("vtsync.server"), "propagate", False)
    monkeypatch.setattr("vtsync._cli._shorten_start_and_end", lambda: None)
    yield run
    signal.signal(signal.SIGTERM, on_terminate)
