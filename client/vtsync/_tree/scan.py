"""Reads a local folder into listing entries. Links are recorded and never followed."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vtsync._errors import FileChangedError
from vtsync._local.reading import (
    FileSource,
    changed_error,
    check_unchanged,
    digest_of,
    signature,
    watching,
)
from vtsync._tracker import Meter, Tracker
from vtsync._tree.exclusions import Exclusions
from vtsync_codec.protocol.listing import Entry, EntryKind, link_stays_inside


class Scan:
    def __init__(self, root: Path, exclusions: Exclusions, tracker: Tracker) -> None:
        self.root = root
        self.entries: dict[str, Entry] = {}
        self.unlistable: dict[str, str] = {}  # paths that no listing can hold, with the reason
        self.left_alone: set[str] = set()  # excluded paths, and folders that cannot be read
        self.faults: list[OSError | FileChangedError] = []
        self.exclusions = exclusions
        self._signatures: dict[str, tuple[int, ...]] = {}

        folders = [""] if root.is_dir() else []
        while folders:
            tracker.check()
            folders += self._read_folder(folders.pop())
        meter = tracker.meter("reading", sum(entry.size for entry in self.files()))
        for entry in self.files():
            self._hash(entry, meter)

    def files(self) -> list[Entry]:
        return [entry for entry in self.entries.values() if entry.is_file]

    def paths(self) -> set[str]:
        return self.entries.keys() | self.unlistable.keys()

    def is_folder(self, path: str) -> bool:
        return path in self.entries and self.entries[path].kind is EntryKind.FOLDER

    @contextmanager
    def reopen(self, entry: Entry) -> Iterator[FileSource]:
        """The file, as long as it is the one that was hashed."""
        path = self.root / entry.path
        if not path.exists():
            raise changed_error(path)
        with open_member(path) as source, watching(source):
            if signature(source.status) != self._signatures[entry.path]:
                raise changed_error(path)
            yield source
            check_unchanged(source)

    def _read_folder(self, folder: str) -> list[str]:
        """Records what the folder holds, and returns the folders among it."""
        prefix = f"{folder}/" if folder else ""
        try:
            with os.scandir(self.root / folder) as found:
                items = {prefix + item.name: item for item in found}
        except OSError as fault:
            if not folder:
                raise
            self.faults.append(fault)
            self.left_alone.add(folder)
            del self.entries[folder]
            return []
        for path, item in items.items():
            try:
                self._record(path, item)
            except FileNotFoundError:
                continue  # it was removed just now
        return list(filter(self.is_folder, items))

    def _record(self, path: str, item: os.DirEntry[str]) -> None:
        status = item.stat(follow_symlinks=False)
        if self.exclusions.cover(path, is_folder=stat.S_ISDIR(status.st_mode)):
            self.left_alone.add(path)
        elif stat.S_ISDIR(status.st_mode):
            self.entries[path] = Entry(path, EntryKind.FOLDER)
        elif stat.S_ISREG(status.st_mode):
            kind = EntryKind.EXECUTABLE if status.st_mode & stat.S_IXUSR else EntryKind.FILE
            self.entries[path] = Entry(path, kind, status.st_size)
        elif not stat.S_ISLNK(status.st_mode):
            self.unlistable[path] = "it is not a file, a folder or a link"
        elif link_stays_inside(path, target := os.readlink(item)):  # noqa: PTH115 (Path tidies)
            self.entries[path] = Entry(path, EntryKind.LINK, target=target)
        else:
            self.unlistable[path] = "it is a link that may lead out of the tree"

    def _hash(self, entry: Entry, meter: Meter) -> None:
        try:
            with open_member(self.root / entry.path) as source:
                digest = digest_of(source, meter)
            self.entries[entry.path] = entry._replace(size=source.size, digest=digest)
            self._signatures[entry.path] = signature(source.status)
        except (OSError, FileChangedError) as fault:
            self.faults.append(fault)
            self.unlistable[entry.path] = "it cannot be read"
            del self.entries[entry.path]


@contextmanager
def open_member(path: Path) -> Iterator[FileSource]:
    """If the file has become a link or a pipe since the scan, this neither follows nor hangs."""
    descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    try:
        yield FileSource(descriptor, path)
    finally:
        os.close(descriptor)
