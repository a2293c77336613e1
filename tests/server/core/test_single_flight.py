import threading

import pytest

from tests.server.support import wait_until
from vtsync_server._core.errors import BusyError
from vtsync_server._core.pool import Pool
from vtsync_server._core.single_flight import SingleFlight


@pytest.fixture
def release():
    """Jobs that wait for this event end with the test at the latest."""
    event = threading.Event()
    yield event
    event.set()


def test_callers_share_the_run_that_is_under_way_and_no_later_one(release):
    flights, pool = SingleFlight(), Pool("jobs", threads=2, backlog=0)
    first = flights.start("key", lambda: release.wait() and "first", pool)
    wait_until(first.running)
    joined = flights.start("key", lambda: "second", pool), flights.run("key", lambda: "third")
    assert flights.run("another key", lambda: "apart").result() == "apart"
    release.set()
    assert [flight.result() for flight in (first, *joined)] == ["first"] * 3
    assert flights.run("key", lambda: "later").result() == "later"


def test_a_job_that_is_only_queued_is_taken_over(release):
    flights, pool = SingleFlight(), Pool("jobs", threads=1, backlog=1)
    pool.submit(release.wait)
    queued = flights.start("key", lambda: "in the pool", pool)
    flights.run("key", lambda: "here")
    assert queued.result(timeout=0) == "here"


def test_neither_a_failure_nor_a_refusal_is_remembered(release):
    flights, pool = SingleFlight(), Pool("jobs", threads=1, backlog=0)
    assert isinstance(flights.run("key", lambda: 1 / 0).exception(), ZeroDivisionError)
    pool.submit(release.wait)
    with pytest.raises(BusyError):
        flights.start("key", lambda: "refused", pool)
    free_pool = Pool("jobs", threads=1, backlog=0)
    assert flights.start("key", lambda: "again", free_pool).result(timeout=60) == "again"
