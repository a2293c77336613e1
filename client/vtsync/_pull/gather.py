"""Brings the content of a tree's new files into staging, each by the cheapest means."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

from vtsync._core.errors import FileChangedError, about_file
from vtsync._core.tracker import Tracker
from vtsync._fetch.compare import Comparison
from vtsync._fetch.judge import rebuild
from vtsync._fetch.restarts import MismatchError
from vtsync._pull.tree_patches import part_attempts
from vtsync._remote.interface import NoPatchError, Remote
from vtsync._tree.batches import LARGE_ARCHIVE_SIZE, LARGE_SIZE, batches, needs_unfolding, overlap
from vtsync._tree.local_files import LocalFiles
from vtsync._tree.staging import Staging
from vtsync_codec.base.errors import FormatError, LimitError
from vtsync_codec.base.spool import split
from vtsync_codec.protocol.repair.attempt import Attempt, Method
from vtsync_codec.protocol.wire.listing import Entry
from vtsync_codec.views.line_ends import converted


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
        self._listing = listing
        self._methods: dict[bytes, Method] = {}
        self._absent: set[bytes] = set()

    def run(self, files: Iterable[Entry], patched_from: bytes | None) -> dict[bytes, Method]:
        """Stages each distinct content once, and says by which method.

        `patched_from` is an earlier listing, from whose files the other side has patches.
        """
        distinct = {entry.digest: entry for entry in files}.values()
        needed = sorted(distinct, key=lambda entry: self._places[entry.path])
        self._meter = self._tracker.meter("writing", sum(entry.size for entry in needed))
        staged = {entry.digest for entry in needed if self._staging.holds(entry)}
        for entry in needed:
            if entry.digest in staged or self._copy_local(entry):
                self._settle(entry, "current")
        self._absent = {entry.digest for entry in needed} - self._methods.keys()
        self._tracker.note(
            f"{len(self._methods):,} files are here already, and {len(self._absent):,} are not."
        )
        # What an interrupted pull has staged still counts here, so that the same requests are made
        # again, and their kept replies serve.
        staged -= {e.digest for e in needed if not e.size or self._local_files.with_same_content(e)}
        wanted = [e for e in needed if e.digest in self._absent or e.digest in staged]
        if patched_from:
            wanted = self._apply_patches(patched_from, wanted)
        alone = {entry for entry in wanted if self._is_synced_alone(entry)}
        jobs = [partial(self._receive_alone, entry) for entry in wanted if entry in alone]
        bundles = self._remote.fixed_bundles or batches(
            entry for entry in wanted if entry not in alone
        )
        overlap(self._tracker, jobs + [partial(self._receive_bundle, each) for each in bundles])
        return self._methods

    def _copy_local(self, entry: Entry) -> bool:
        if not entry.size:
            return self._staging.add(entry, b"")
        if (same := self._local_files.with_same_content(entry)) is None:
            return self._convert_line_ends(entry)
        with suppress(FileChangedError), same.open() as source:
            if source.size < LARGE_SIZE:
                return self._staging.add(entry, source.read(0, source.size))
            with self._staging.writer(entry) as writer:
                return writer.complete(source.chunks(writer.size), entry.digest)
        return False

    def _convert_line_ends(self, entry: Entry) -> bool:
        """A small file that differs only by its line ends needs no request."""
        if entry.size >= LARGE_SIZE or not (local := self._local_files.at_same_path(entry)):
            return False
        with suppress(FileChangedError), local.open() as stale:
            if stale.size != entry.size and 0 < stale.size <= 2 * entry.size:
                line_end = b"\n" if stale.size > entry.size else b"\r\n"
                return self._staging.add(entry, b"".join(converted(stale.chunks(), line_end)))
        return False

    def _apply_patches(self, old_listing: bytes, wanted: list[Entry]) -> list[Entry]:
        """Gives the files that no patch has made."""
        made: set[bytes] = set()

        def apply(entries: list[Entry], attempt: Attempt) -> None:
            if self._stage(entries, attempt):
                made.update(entry.digest for entry in entries)

        parts = part_attempts(
            self._tracker, self._remote, old_listing, self._listing,
            {entry.digest for entry in wanted}, self._local_files, self._staging.folder,
        )  # fmt: skip
        overlap(self._tracker, [partial(apply, *part) for part in parts])
        return [entry for entry in wanted if entry.digest not in made]

    def _is_synced_alone(self, entry: Entry) -> bool:
        if self._remote.fixed_bundles or not LARGE_ARCHIVE_SIZE <= entry.size < LARGE_SIZE:
            return entry.size >= LARGE_SIZE
        if local := self._local_files.at_same_path(entry):
            with suppress(FileChangedError), local.open() as stale:
                return needs_unfolding(stale)
        return False

    def _receive_alone(self, entry: Entry) -> None:
        if entry.digest not in self._absent:
            return
        self._tracker.note(f"Syncing {entry.path} by itself.")
        with (
            self._local_files.open_stale_copy(entry) as stale,
            self._staging.writer(entry) as writer,
        ):
            comparison = Comparison(self._remote, self._remote.open_file(entry, stale.size), stale)
            outcome = rebuild(self._tracker, comparison, writer, self._meter, self._staging.folder)
        self._methods[entry.digest] = outcome.method or "full"

    def _receive_bundle(self, entries: Sequence[Entry]) -> None:
        if self._has_all(entries):
            return
        members = [self._places[entry.path] for entry in entries]
        size = sum(entry.size for entry in entries)
        self._tracker.note(f"Syncing a bundle of {len(entries):,} files, {size:,} bytes.")
        stale = self._local_files.stale_copy_of_bundle(entries)
        if any(
            self._stage(entries, each)
            for each in self._remote.bundle_attempts(members, size, stale)
        ):
            return
        with about_file(next(entry.path for entry in entries if entry.digest in self._absent)):
            raise MismatchError

    def _stage(self, entries: Sequence[Entry], attempt: Attempt) -> bool:
        """Keeps those of the joined files that are absent and right. Tells if it has them all."""
        if self._has_all(entries):
            return True
        try:
            if entries[0].size >= LARGE_SIZE:
                with self._staging.writer(entries[0]) as writer:
                    if writer.complete(attempt.chunks(writer.size), entries[0].digest):
                        self._settle(entries[0], attempt.method)
            else:
                contents = split(attempt.chunks(0), (entry.size for entry in entries))
                for entry, content in zip(entries, contents, strict=True):
                    if entry.digest in self._absent and self._staging.add(entry, content):
                        self._settle(entry, attempt.method)
        except (FormatError, LimitError, NoPatchError) as error:
            self._tracker.note(f"Giving up on {attempt.method} after: {error}")
        return self._has_all(entries)

    def _has_all(self, entries: Iterable[Entry]) -> bool:
        return self._absent.isdisjoint(entry.digest for entry in entries)

    def _settle(self, entry: Entry, method: Method) -> None:
        self._methods[entry.digest] = method
        self._absent.discard(entry.digest)
        self._meter.advance(entry.size)
