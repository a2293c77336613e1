import subprocess
import sys
import threading

import pytest

from tests.server.support import wait_until
from vtsync_server._core.errors import BusyError
from vtsync_server._core.pool import Pool


def test_work_waits_only_up_to_the_backlog():
    pool, release = Pool("jobs", threads=1, backlog=1), threading.Event()
    running = [pool.submit(lambda: release.wait(60)) for _ in range(2)]
    with pytest.raises(BusyError, match="2 jobs"):
        pool.submit(release.wait)
    release.set()
    assert running[1].result() and pool.submit(lambda: 7).result() == 7


def test_jobs_run_side_by_side_on_threads_that_end_when_idle():
    pool, together = Pool("jobs", threads=3, backlog=6), threading.Barrier(3, timeout=60)

    def meet():
        together.wait()
        return threading.current_thread()

    for _ in range(2):
        threads = {future.result() for future in [pool.submit(meet) for _ in range(3)]}
        assert len(threads) == 3
        wait_until(lambda threads=threads: not any(thread.is_alive() for thread in threads))


def test_a_cancelled_job_frees_its_slot_and_a_failed_one_its_thread():
    pool, release, ran = Pool("jobs", threads=1, backlog=1), threading.Event(), []
    failing = pool.submit(lambda: release.wait(60) / 0)
    assert pool.submit(lambda: ran.append("cancelled")).cancel()
    last = pool.submit(lambda: ran.append("last"))
    release.set()
    last.result()
    assert isinstance(failing.exception(), ZeroDivisionError) and ran == ["last"]


def test_a_process_finishes_its_jobs_but_for_those_of_a_daemon_pool():
    script = """
import threading, time
from vtsync_server._core.pool import Pool
Pool("endless", 1, 0, daemon=True).submit(threading.Event().wait)
Pool("finite", 1, 0).submit(lambda: time.sleep(0.1) or print("finished"))
"""
    assert subprocess.check_output([sys.executable, "-c", script], timeout=60) == b"finished\n"
