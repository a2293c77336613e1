"""`encode` reads, and `decode` writes, with the care of a push and a pull."""

import sqlite3
from contextlib import closing
from pathlib import Path

BUDGET = ("--places", "2", "--new-bytes", "100")


def test_a_repaired_program_runs_and_a_descriptor_is_appended_to(vtsync, text):
    Path("old").write_bytes(text[10:])
    Path("old").chmod(0o755)
    vtsync("encode", "-", "-o", "message", *BUDGET, stdin=text)
    vtsync("decode", "message", "old", "-o", "new")
    assert Path("new").read_bytes() == text and Path("new").stat().st_mode & 0o100
    with Path("old").open("ab") as log:
        vtsync("decode", "message", "new", "-o", f"/dev/fd/{log.fileno()}")
    assert Path("old").read_bytes() == text[10:] + text


def test_a_repaired_sequence_keeps_its_lines(vtsync):
    Path("copy").write_bytes(b">mine\r\nAACC\r\nGTTA\r\nC\r\n")
    vtsync("encode", "-", "-o", "message", "--alphabet", "ACGT", *BUDGET, stdin=b"AACCGGTTAC")
    vtsync("decode", "message", "copy", "-o", "copy")
    assert Path("copy").read_bytes() == b">mine\r\nAACC\r\nGGTT\r\nAC\r\n"


def test_an_open_database_is_encoded_whole_and_not_replaced(vtsync):
    with closing(sqlite3.connect("db", isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode=wal; CREATE TABLE t AS SELECT 42")
        vtsync("encode", "db", "-o", "message", *BUDGET)
        refused = vtsync("decode", "message", "db", "-o", "db")
        vtsync("decode", "message", "db", "-o", "copy")
    assert refused.code == 8 and "db-wal" in refused.errors
    with closing(sqlite3.connect("copy")) as copy:
        assert copy.execute("SELECT * FROM t").fetchall() == [(42,)]
