"""Brings the content of a tree's new files into staging, each by the cheapest means."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from vtsync._compare import Comparison
from vtsync._errors import FileChangedError, about_file
from vtsync._rebuild import rebuild
from vtsync._remote.interface import Remote
from vtsync._restarts import MismatchError
from vtsync._tracker import Tracker
from vtsync._tree.batches import LARGE_SIZE, batches, large_files, overlap
from vtsync._tree.local_files import LocalFiles
from vtsync._tree.staging import Staging
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Bytes
from vtsync_codec.protocol.attempt import Method, Origin
from vtsync_codec.protocol.listing import Entry


class Gathering:
    def __init__(
        self,
        tracker: Tracker,
        remote: Remote,
        listing: Sequence[Entry],
        local_files: LocalFiles,
        staging: Staging,
    ) -> None:
        self._tracker = tracker
        self._remote = remote
        self._places = {entry.path: place for place, entry in enumerate(listing)}
        self._local_files = local_files
        self._staging = staging
        self._origins: dict[bytes, Origin] = {}

    def run(self, files: Iterable[Entry]) -> dict[bytes, Origin]:
        """Stages each distinct content once, and says where it came from."""
        distinct = {entry.digest: entry for entry in files}.values()
        needed = sorted(distinct, key=lambda entry: self._places[entry.path])
        self._meter = self._tracker.meter("writing", sum(entry.size for entry in needed))
        for entry in needed:
            if self._staging.holds(entry) or self._copy_local(entry):
                self._settle(entry, "reused")
        absent = [entry for entry in needed if entry.digest not in self._origins]
        self._tracker.note(
            f"{len(needed) - len(absent):,} files are here already, and {len(absent):,} are not."
        )
        jobs = [partial(self._receive_large, entry) for entry in large_files(absent)]
        jobs += [partial(self._receive_bundle, batch) for batch in batches(absent)]
        overlap(self._tracker, jobs)
        return self._origins

    def _copy_local(self, entry: Entry) -> bool:
        if not entry.size:
            return self._staging.add(entry, b"")
        if (same := self._local_files.with_same_content(entry)) is None:
            return False
        with suppress(FileChangedError), same.open() as source:
            if source.size < LARGE_SIZE:
                return self._staging.add(entry, source.read(0, source.size))
            with self._staging.writer(entry) as writer:
                return writer.complete(source.chunks(writer.size), entry.digest)
        return False

    def _receive_large(self, entry: Entry) -> None:
        self._tracker.note(f"Syncing {entry.path} by itself.")
        with (
            self._local_files.open_stale_copy(entry) as stale,
            self._staging.writer(entry) as writer,
        ):
            comparison = Comparison(self._remote, self._remote.open_file(entry, stale.size), stale)
            outcome = rebuild(self._tracker, comparison, writer, self._meter)
        self._origins[entry.digest] = _origin(outcome.method)

    def _receive_bundle(self, entries: list[Entry]) -> None:
        members = [self._places[entry.path] for entry in entries]
        size = sum(entry.size for entry in entries)
        self._tracker.note(f"Syncing a bundle of {len(entries):,} files, {size:,} bytes.")
        stale = self._local_files.stale_copy_of_bundle(entries)
        for attempt in self._remote.bundle_attempts(members, size, stale):
            try:
                for entry, content in _split(attempt.chunks(0), entries):
                    if entry.digest not in self._origins and self._staging.add(entry, content):
                        self._settle(entry, _origin(attempt.method))
            except FormatError as error:
                self._tracker.note(f"Giving up on {attempt.method} after: {error}")
            if all(entry.digest in self._origins for entry in entries):
                return
        wrong = next(entry for entry in entries if entry.digest not in self._origins)
        with about_file(wrong.path):
            raise MismatchError

    def _settle(self, entry: Entry, origin: Origin) -> None:
        self._origins[entry.digest] = origin
        self._meter.advance(entry.size)


def _origin(method: Method | None) -> Origin:
    return "fetched" if method == "full" else "repaired"


def _split(chunks: Iterable[Bytes], entries: Iterable[Entry]) -> Iterator[tuple[Entry, Bytes]]:
    remaining, buffer = iter(chunks), bytearray()
    for entry in entries:
        while len(buffer) < entry.size and (chunk := next(remaining, None)) is not None:
            buffer += chunk
        yield entry, buffer[: entry.size]
        del buffer[: entry.size]
