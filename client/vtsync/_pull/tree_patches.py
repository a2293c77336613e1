"""The patches that make a tree's new files from those of a listing that the server knows."""

from collections.abc import Collection, Iterator, Sequence
from hashlib import sha256
from pathlib import Path

from vtsync._core.tracker import Tracker
from vtsync._fetch.ways import patch_attempt, spools_in
from vtsync._local.reading import changed_error
from vtsync._remote.interface import Remote
from vtsync._tree.local_files import LocalFile, LocalFiles
from vtsync_codec.base.source import Bytes, JoinedSource, Source
from vtsync_codec.protocol.repair.attempt import Attempt
from vtsync_codec.protocol.wire.listing import Entry, unpack_listing
from vtsync_codec.protocol.wire.parts import tree_parts


def part_attempts(
    tracker: Tracker,
    remote: Remote,
    old_listing: bytes,
    new: Sequence[Entry],
    needed: Collection[bytes],
    local_files: LocalFiles,
    scratch: Path,
) -> Iterator[tuple[list[Entry], Attempt]]:
    """The files and the patch of each part that is mostly needed, and whose bases are here."""
    old_digest, new_spool = sha256(old_listing).digest(), spools_in(scratch)
    for number, part in enumerate(tree_parts(unpack_listing(old_listing), new)):
        bases = [_Reopened(file) for file in map(local_files.with_same_content, part.bases) if file]
        needed_size = sum(entry.size for entry in part.targets if entry.digest in needed)
        if len(bases) < len(part.bases) or 2 * needed_size < part.size:
            continue
        if patch := remote.part_patch(old_digest, number):
            yield (
                part.targets,
                patch_attempt(tracker, JoinedSource(bases), patch, part.size, new_spool),
            )


class _Reopened(Source):
    """A file that is open only while it is read, since a part may have thousands."""

    def __init__(self, file: LocalFile) -> None:
        self._file = file
        self.size = file.entry.size

    def read(self, start: int, stop: int) -> Bytes:
        with self._file.open() as source:
            if source.size != self.size:
                raise changed_error(self._file.root / self._file.entry.path)
            return source.read(start, stop)
