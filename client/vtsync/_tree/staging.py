"""The folder, inside the tree, where new content waits until all of it has arrived.

Files here are named by their digest. After an interruption they are checked, and not fetched again.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from vtsync._core.errors import about_file, is_out_of_room
from vtsync._local.rights import OWNER_ACCESS, set_mode
from vtsync._local.system import PARTIAL_SUFFIX
from vtsync._local.writer import HashingWriter
from vtsync._tree.scan import open_member
from vtsync_codec.base.source import Bytes
from vtsync_codec.protocol.wire.listing import Entry


class Staging:
    def __init__(self, root: Path) -> None:
        self.folder = root / PARTIAL_SUFFIX

    def path(self, entry: Entry) -> Path:
        return self.folder / entry.digest.hex()

    def holds(self, entry: Entry) -> bool:
        path = self.path(entry)
        if not path.exists():
            return False
        set_mode(path, OWNER_ACCESS)  # An install that failed may have left it unreadable.
        with open_member(path) as source:
            return source.size == entry.size and source.sha256() == entry.digest

    def size(self) -> int:
        return sum(512 * path.lstat().st_blocks for path in self.folder.iterdir())

    def add(self, entry: Entry, content: Bytes) -> None:
        """Keep a small file, whose digest the caller has checked."""
        with self.blaming(entry):
            self.path(entry).write_bytes(content)

    def blaming(self, entry: Entry) -> AbstractContextManager[None]:
        """Make errors name the entry's place in the tree, and not its place in staging."""
        return about_file(self.folder.parent / entry.path)

    def new_spool(self) -> IO[bytes]:
        return TemporaryFile(dir=self.folder)

    @contextmanager
    def writer(self, entry: Entry) -> Iterator[HashingWriter]:
        with (
            self.blaming(entry),
            os.fdopen(os.open(self.path(entry), os.O_RDWR | os.O_CREAT, 0o666), "r+b") as file,
        ):
            if os.fstat(file.fileno()).st_size >= entry.size:  # `holds` has found it wrong.
                file.truncate(0)
            yield HashingWriter(file, durable=True)

    def remove(self) -> None:
        if self.folder.is_dir() and not self.folder.is_symlink():
            shutil.rmtree(self.folder)
        else:
            self.folder.unlink(missing_ok=True)

    def __enter__(self) -> "Staging":
        with suppress(FileNotFoundError):
            # What someone else made could hold links, and could still be written to.
            if (
                self.folder.is_symlink()
                or not self.folder.is_dir()
                or self.folder.stat().st_uid != os.geteuid()
            ):
                self.remove()
        self.folder.mkdir(mode=0o700, exist_ok=True)  # It may hold private content.
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        # A full disk wants its space back. Any other fault leaves the next pull less to fetch.
        if error is None or is_out_of_room(error) or not self.size():
            self.remove()
