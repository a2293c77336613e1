"""SQLite databases whose file is not all of their content.

Beside a database may lie a write-ahead log, with committed changes that the file lacks, or a
rollback journal, with the old pages of an unfinished change. Without that log the file is stale or
torn. And SQLite applies the log to whatever file has the name, which corrupts a new one.
"""

import os
import shlex
from contextlib import closing, suppress
from pathlib import Path

from vtsync._core.errors import FileError
from vtsync._core.tracker import log

SIDE_FILES = ("-wal", "-shm", "-journal")
# The size of a database is a multiple of this, which spares most files a closer look.
SMALLEST_PAGE = 512

# A log that holds changes starts with these bytes. Any other is empty, or starts with zeros.
_MAGIC = {
    "-wal": (b"\x37\x7f\x06\x82", b"\x37\x7f\x06\x83"),
    "-journal": (b"\xd9\xd5\x05\xf9\x20\xa1\x63\xd7",),
}


def pending_log(database: Path) -> Path | None:
    """The database itself is not opened: closing it would drop this process's locks on it."""
    for ending, magic in _MAGIC.items():
        side_file = Path(os.path.realpath(database) + ending)
        with suppress(OSError):
            if side_file.is_file():
                with side_file.open("rb") as file:
                    if file.read(8).startswith(magic):
                        return side_file
    return None


def is_open_and_idle(database: Path) -> bool:
    """Tell whether it has an empty write-ahead log, so that its file is complete for now."""
    with suppress(OSError):
        return Path(f"{database}-shm").exists() and not Path(f"{database}-wal").stat().st_size
    return False


def snapshot(database: Path, copy: Path) -> Path:
    """Copy all that is committed, page for page, so that it still syncs in few bytes."""
    import sqlite3  # Some builds of Python have none.

    database.stat()  # A log without its database is a missing file.
    try:
        with (
            closing(sqlite3.connect(f"{database.resolve().as_uri()}?mode=ro", uri=True)) as source,
            closing(sqlite3.connect(copy)) as target,
        ):
            # Reading first makes a lock an error after some seconds. `backup` would wait for ever.
            source.executescript("BEGIN; SELECT count(*) FROM sqlite_master")
            source.backup(target)
    except sqlite3.Error as error:
        raise FileError(
            f"{database} is an SQLite database with changes in its journal or log, and cannot be "
            f"read whole: {error}. {_remedy(database)}"
        ) from None
    return copy


def check_at_rest(database: Path) -> None:
    if side_file := pending_log(database):
        raise FileError(
            f"{side_file} holds changes that SQLite would apply to the pulled database, and so "
            f"corrupt it. Nothing was changed. {_remedy(database)}"
        )


def warn_if_open(database: Path) -> None:
    if os.path.lexists(f"{database}-shm"):
        log.warning("A program may have the database %s open. It must open it anew.", database)


def _remedy(database: Path) -> str:
    return (
        "Close the program that has it open. If none has, this clears what a crash left: "
        f"sqlite3 {shlex.quote(str(database))} 'PRAGMA quick_check'"
    )
