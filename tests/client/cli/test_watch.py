"""`pull --watch` follows new versions, and outlasts faults."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from tests.client.support import (
    SMALL_TREE,
)
from tests.harness.faults.samples import read_files, write_files
from vtsync import FileError
from vtsync._cli.watch import Watch
from vtsync._core.errors import NoRoomError

COMMAND = [sys.executable, "-m", "vtsync"]


def test_watch_follows_new_versions_through_an_outage(online, publisher):
    publisher.push("notes", b"first")
    command = [*COMMAND, "pull", "notes", "--watch", "--interval", "0.02"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as watch:
        try:
            assert b"moved" in watch.stdout.readline()
            publisher.delete("notes")
            assert b"Still watching" in watch.stdout.readline()
            publisher.push("notes", b"second")
            assert b"moved" in watch.stdout.readline()
        finally:
            watch.terminate()
    assert (watch.returncode, read_files(Path())) == (143, {"notes": b"second"})


@pytest.mark.parametrize("name", ["site", "site/css/main"])
def test_watch_outlasts_a_full_disk_and_mends_the_copy(small_tree, publisher, clock, name):
    def pull():
        if faults:
            raise faults.pop()
        return publisher.pull(name, "mirror/")

    def between_checks(seconds, unless):
        copy = Path("mirror/main" if "/" in name else "mirror/css/main")
        step = next(steps)
        if step in (3, 8):
            assert copy.read_bytes() == b"678"
            copy.write_bytes(b"bad") if step == 3 else copy.unlink()
            faults.append(FileError("Busy."))
        if step == 12:
            assert copy.read_bytes() == b"678"
            raise KeyboardInterrupt

    faults, steps, reports = [NoRoomError("Full.")], iter(range(13)), []
    clock.sleep = between_checks
    with pytest.raises(KeyboardInterrupt):
        Watch(publisher, name, [], pull, reports.append).run(1)
    assert len(reports) == 3


@pytest.mark.parametrize("mistake", [b"a file", Path("empty")])
def test_watch_outlasts_a_push_that_it_refuses(small_tree, publisher, clock, caplog, mistake):
    def between_checks(seconds, unless):
        step = next(steps)
        if step == 0:
            publisher.push("site", mistake)
        if step == 1:
            write_files(Path("source"), {"new": b"9"})
            publisher.push("site", Path("source"))
        if step == 2:
            raise KeyboardInterrupt

    Path("empty").mkdir()
    steps = iter(range(3))
    pull = partial(publisher.pull, "site", "mirror", delete=True, max_delete=1)
    clock.sleep = between_checks
    with pytest.raises(KeyboardInterrupt):
        Watch(publisher, "site", [], pull, lambda _: None).run(1)
    assert "Still watching" in caplog.text and read_files(Path("mirror")) == SMALL_TREE | {
        "new": b"9"
    }


def test_watch_does_not_chase_a_copy_that_never_passes(small_tree, publisher, clock):
    def pull():
        Path("main").write_bytes(b"as if it could not be read")
        return publisher.pull("site/css/main")

    def between_checks(seconds, unless):
        if next(steps) == 6:
            raise KeyboardInterrupt

    steps, reports = iter(range(7)), []
    clock.sleep = between_checks
    with pytest.raises(KeyboardInterrupt):
        Watch(publisher, "site/css/main", [], pull, reports.append).run(1)
    assert len(reports) == 2
