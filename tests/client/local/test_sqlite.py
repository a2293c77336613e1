"""A database is published whole, and never replaced while its log holds changes."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.client.support import MIRROR, SOURCE
from tests.harness.faults.samples import read_files
from vtsync import FileError


def connect(path, mode, rows):
    path.parent.mkdir(exist_ok=True)
    database = sqlite3.connect(path, isolation_level=None)
    database.executescript(f"PRAGMA journal_mode={mode}; PRAGMA synchronous=1; CREATE TABLE t(x)")
    database.execute("BEGIN")
    database.executemany("INSERT INTO t VALUES (?)", [("row" * 300,)] * rows)
    database.execute("COMMIT")
    return closing(database)


def count_rows(path):
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return database.execute("SELECT count(*) FROM t").fetchone()[0]


def leave_as_after_a_crash(folder, mode):
    """A database of 100 rows, and the log of committed or of unfinished changes."""
    with connect(Path("live/db"), mode, 100) as database:
        if mode == "delete":
            database.executescript("PRAGMA cache_size=1; BEGIN; UPDATE t SET x = zeroblob(999)")
        shutil.copytree("live", folder)


def test_an_open_database_is_published_with_all_its_rows(publisher):
    with connect(SOURCE / "db", "wal", 100):
        publisher.push("file", SOURCE / "db")
        with (SOURCE / "db").open("rb") as stream:
            assert publisher.push("stream", stream).sha256 == publisher.info("file").sha256
        publisher.push("tree", SOURCE)
        assert publisher.push("tree", SOURCE, exclude=["*-wal"]).method == "current"
    publisher.pull("tree", MIRROR)
    assert list(read_files(MIRROR)) == ["db"]
    assert count_rows(MIRROR / "db") == count_rows(publisher.pull("file").path) == 100


def test_an_idle_database_is_published_without_its_side_files(publisher):
    with connect(SOURCE / "db", "wal", 100) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        publisher.push("tree", SOURCE)
    assert [file.name for file in publisher.files("tree")] == ["tree/db"]
    assert count_rows(publisher.pull("tree/db").path) == 100


@pytest.mark.parametrize("path", [SOURCE, SOURCE / "db"])
def test_a_torn_database_is_not_published(publisher, path):
    leave_as_after_a_crash(SOURCE, "delete")
    with pytest.raises(FileError, match="source/db is an SQLite database"):
        publisher.push("name", path)
    assert not list(publisher.objects())


@pytest.mark.parametrize("mode", ["wal", "delete"])
@pytest.mark.parametrize("name", ["tree", "tree/db"])
def test_a_leftover_log_stops_a_pull_until_it_is_cleared(publisher, mode, name):
    with connect(SOURCE / "db", "delete", 7):
        publisher.push("tree", SOURCE)
    leave_as_after_a_crash(MIRROR, mode)
    before = read_files(MIRROR)
    with pytest.raises(FileError, match=r"db-(wal|journal) holds changes.*quick_check"):
        publisher.pull(name, MIRROR)
    assert read_files(MIRROR) == before
    with closing(sqlite3.connect(MIRROR / "db")) as database:
        database.execute("PRAGMA quick_check").fetchall()
    publisher.pull(name, MIRROR)
    assert count_rows(MIRROR / "db") == 7


def test_delete_removes_a_leftover_log(publisher):
    with connect(SOURCE / "db", "persist", 7):
        publisher.push("tree", SOURCE)
    leave_as_after_a_crash(MIRROR, "wal")
    publisher.pull("tree", MIRROR, delete=True)
    assert count_rows(MIRROR / "db") == 7
