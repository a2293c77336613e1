"""The local files that new content can be copied or repaired from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from vtsync._errors import FileChangedError
from vtsync._tree.scan import Scan, open_member
from vtsync_codec.base.source import JoinedSource, MemorySource, Source
from vtsync_codec.protocol.bundle import MAX_BUNDLE_SIZE
from vtsync_codec.protocol.listing import Entry

# The stale side of a bundle is held in memory. This leaves room for files that have shrunk.
MAX_STALE_SIZE = MAX_BUNDLE_SIZE * 3 // 2


class LocalFile(NamedTuple):
    root: Path
    entry: Entry

    @contextmanager
    def open(self) -> Iterator[Source]:
        """It only saves bytes, so a file that has gone since the scan counts as empty."""
        with ExitStack() as stack:
            source: Source = MemorySource(b"")
            with suppress(OSError):
                source = stack.enter_context(open_member(self.root / self.entry.path))
            yield source


class LocalFiles:
    def __init__(self, scans: Iterable[Scan], listing: Sequence[Entry]) -> None:
        """Where scans hold the same path, the last one counts."""
        files = [LocalFile(scan.root, entry) for scan in scans for entry in scan.files()]
        listed = {entry.path for entry in listing if entry.is_file}
        self._by_digest = {file.entry.digest: file for file in files}
        self._by_path = {file.entry.path: file for file in files}
        # A file that left the listing may have come back under another path, edited.
        self._unlisted = [file for file in files if file.entry.path not in listed]
        self._unlisted_by_name = defaultdict(list)
        for file in self._unlisted:
            self._unlisted_by_name[_name(file.entry)].append(file)

    def with_same_content(self, entry: Entry) -> LocalFile | None:
        return self._by_digest.get(entry.digest)

    def stale_copy_of(self, entry: Entry) -> LocalFile | None:
        alike = (
            file for file in self._unlisted if entry.size / 2 < file.entry.size < entry.size * 2
        )
        return self._earlier_version(entry) or _nearest_in_size(alike, entry)

    def stale_copy_of_bundle(self, entries: Iterable[Entry]) -> Source:
        """The files' earlier versions in the same order, so that each is found where it is expected."""
        files = [self._earlier_version(entry) for entry in entries]
        if None in files:
            files += self._unlisted
        parts, room = [], MAX_STALE_SIZE
        for file in filter(None, dict.fromkeys(files)):
            with suppress(FileChangedError), file.open() as source:
                if source.size <= room:
                    parts.append(MemorySource(source.read(0, source.size)))
                    room -= source.size
        return JoinedSource(parts)

    def _earlier_version(self, entry: Entry) -> LocalFile | None:
        same_name = self._unlisted_by_name.get(_name(entry), ())
        return self._by_path.get(entry.path) or _nearest_in_size(same_name, entry)


def _name(entry: Entry) -> str:
    return entry.path.rpartition("/")[2]


def _nearest_in_size(files: Iterable[LocalFile], entry: Entry) -> LocalFile | None:
    return min(files, key=lambda file: abs(file.entry.size - entry.size), default=None)
