import asyncio
import threading

import pytest

from tests.server.support import sha, wait_until
from vtsync_codec.base.errors import LimitError, NotWorthwhileError
from vtsync_server._core.metrics import Metrics
from vtsync_server._service.preparing import Job, Preparer
from vtsync_server._store.derived import Derivation
from vtsync_server._store.store import Store

DERIVATION = Derivation((sha(b""),), ".patch")


@pytest.fixture
def derived(tmp_path):
    return Store(tmp_path).derived


@pytest.fixture
def prepare(derived, server_tuning):
    """`prepare(make)` waits for a job as a request does, and gives its bytes or None."""
    preparer = Preparer(derived, Metrics(), server_tuning)

    def prepare(make, seconds=60):
        deadline = server_tuning.monotonic_clock() + seconds
        found = asyncio.run(preparer.wait_for(Job("patch", DERIVATION, 0, make), deadline))
        return found and bytes(found)

    return prepare


def raising(error):
    def make():
        raise error

    return make


def test_a_job_outlives_the_request_that_gave_up_on_it(prepare, derived):
    release = threading.Event()
    assert prepare(lambda: release.wait(60) and [b"late"], seconds=0) is None
    release.set()
    wait_until(lambda: derived.get(DERIVATION))
    assert prepare(lambda: [b"again"]) == b"late"


@pytest.mark.parametrize(
    "error", [NotWorthwhileError("It saves nothing."), LimitError("It is too large.")]
)
def test_what_is_pointless_or_impossible_is_never_tried_again(prepare, skip_time, caplog, error):
    assert prepare(raising(error)) == b""
    skip_time(3600)
    assert prepare(lambda: [b"again"]) == b""
    assert "failed" not in caplog.text


def test_a_job_that_failed_is_logged_and_tried_again_later(prepare, skip_time, caplog):
    assert prepare(raising(OSError("The disk is full."))) is None
    assert "preparation failed" in caplog.text
    assert prepare(lambda: [b"too soon"]) is None
    skip_time(3600)
    assert prepare(lambda: [b"later"]) == b"later"
