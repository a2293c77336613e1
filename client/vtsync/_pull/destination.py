"""A pull for each kind of destination: a file, a folder, a stream or memory."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from vtsync._core.arguments import check_count, check_destination, typed_name, warn_if_path
from vtsync._core.results import Change, PullResult, SyncResult
from vtsync._core.tracker import Outcome, log
from vtsync._fetch.compare import NO_COPY, Comparison, Wanted, judge
from vtsync._fetch.judge import deliver
from vtsync._fetch.options import PullOptions
from vtsync._fetch.resolve import Finder
from vtsync._fetch.restarts import with_restarts
from vtsync._http.session import Session
from vtsync._local import sqlite
from vtsync._local.device import device_target
from vtsync._local.reading import Content, Opener, changed_error, open_file, rereadable, signature
from vtsync._local.streams import is_stream
from vtsync._local.targets import (
    Destination,
    FileTarget,
    MemoryTarget,
    Target,
    file_target,
    open_target,
)
from vtsync._pull.kind_changes import check_kind, note_kind
from vtsync._pull.tree import TreePull
from vtsync_codec.base.errors import InputError
from vtsync_codec.base.source import Source
from vtsync_codec.protocol.wire.opening import Opening


def pull(
    session: Session, wanted: Wanted, destination: Destination | None, options: PullOptions
) -> PullResult:
    wanted = wanted._replace(name=typed_name(wanted.name))
    check_destination(destination, delete=options.delete)
    return _Pull(session, wanted, options, Finder(session, wanted)).run(destination)


def sync(session: Session, wanted: Wanted, stale: "Content | None", max_size: int) -> SyncResult:
    def run_once() -> SyncResult:
        target = MemoryTarget(max_size)
        with open_copy() as copy:
            comparison = finder.compare(NO_COPY if stale is None else copy)
            warn_if_path(stale, comparison.opening)
            if comparison.opening.is_tree:
                raise InputError(f"{wanted.name} is a tree. Pull it into a folder.")
            outcome = deliver(session.tracker, comparison, target)
        fields = session.tracker.result_fields(wanted.name, outcome)
        return SyncResult(**fields, data=target.data, alphabet=comparison.opening.alphabet)

    check_count("max_size", max_size)
    finder = Finder(session, wanted._replace(name=typed_name(wanted.name)))
    with rereadable(b"" if stale is None else stale, finder.is_sequence) as open_copy:
        return with_restarts(session.tracker, run_once)


@dataclass(frozen=True)
class _Pull:
    session: Session
    wanted: Wanted
    options: PullOptions
    finder: Finder

    def run(self, destination: Destination | None) -> PullResult:
        name, tracker = self.wanted.name, self.session.tracker
        own_name = name.rpartition("/")[2]
        if destination is not None and not isinstance(destination, str | os.PathLike):
            return self._into_stream(open_target(destination, tracker), None)
        path = Path(own_name if destination is None else destination)
        if is_stream(path):
            return self._into_stream(open_target(path, tracker), None)
        if self.options.write_device and path.is_block_device():
            return self._into_stream(device_target(path), path)
        if path.is_dir() or self._stale_folder() or str(destination).endswith("/"):
            if result := with_restarts(tracker, partial(self._if_tree, path)):
                return result
            if other := self._stale_folder():
                raise InputError(f"{name} is a file, and {other} a folder. Repair it from a file.")
            if destination is not None:
                check_kind(name, path, is_tree=False, delete=self.options.delete)
                result = self._into_file(path / own_name)
                if not self.options.dry_run:
                    note_kind(name, path, is_tree=False)
                return result
        return self._into_file(path)

    def _if_tree(self, root: Path) -> PullResult | None:
        """Asks before it reads the folder, which may be large and have no bearing on a file."""
        header = self.finder.peek()
        return self._into_folder(root, header) if header.is_tree else None

    def _into_file(self, path: Path) -> PullResult:
        with file_target(path, self.session.tracker) as target, self._other_copy() as open_other:
            update = partial(self._update_file, path, target, open_other)
            return with_restarts(self.session.tracker, update)

    def _update_file(self, path: Path, target: FileTarget, open_other: Opener | None) -> PullResult:
        if path.is_dir():  # an earlier round found a tree, and made its folder
            return self._into_folder(path, self.finder.peek())
        sqlite.check_at_rest(path)
        before = _signature_of(path)
        with ExitStack() as stack:
            own: Source = NO_COPY
            try:
                own = stack.enter_context(open_file(path)) if before else NO_COPY
            except PermissionError:
                log.warning("%s cannot be read, so it is of no use as a stale copy.", path)
            comparison = self._compare(stack.enter_context(open_other()) if open_other else own)
            opening = comparison.opening
            if opening.is_tree:
                return self._into_folder(path, opening)
            in_place = judge(self.session, self.wanted, opening, own) if open_other else comparison
            if in_place.is_current:
                if not self.options.dry_run:
                    target.sweep()
                return self._result(in_place.unchanged, path, changed=False)
            if self.options.dry_run:
                return self._result(_pending(opening), path, changed=True)
            target.take_turn()
            # Another pull may just have written a newer version than the one announced here.
            if _signature_of(path) != before:
                raise changed_error(path)
            target.is_program = self.finder.is_program
            target.resemble(in_place.stale if own.size else comparison.stale)
            outcome = deliver(self.session.tracker, comparison, target)
        return self._result(outcome, path, changed=True)

    def _into_stream(self, opened: AbstractContextManager[Target], path: Path | None) -> PullResult:
        """For a target that is only written, and so is no stale copy."""

        def run_once() -> PullResult:
            with open_other() if open_other else nullcontext(NO_COPY) as copy:
                comparison = self._compare(copy)
                if comparison.opening.is_tree:
                    raise InputError(f"{self.wanted.name} is a tree. Pull it into a folder.")
                if self.options.dry_run:
                    return self._result(_pending(comparison.opening), path, changed=True)
                target.resemble(copy)
                outcome = deliver(self.session.tracker, comparison, target)
            return self._result(outcome, path, changed=True)

        with opened as target, self._other_copy() as open_other:
            return with_restarts(self.session.tracker, run_once)

    def _into_folder(self, root: Path, header: Opening) -> PullResult:
        other = self._stale_folder()
        if self.options.stale is not None and not other:
            if isinstance(self.options.stale, os.PathLike):
                Path(self.options.stale).stat()  # a missing one is an error that names it
            raise InputError(f"{self.wanted.name} is a tree, so its stale copy must be a folder.")
        if root.exists() and not root.is_dir():
            raise InputError(f"{self.wanted.name} is a tree. Name a folder for it, not a file.")
        check_kind(self.wanted.name, root, is_tree=True, delete=self.options.delete)
        resolved = root.resolve()  # the pull may delete the working folder
        tree = TreePull(self.session, self.wanted, root, other, self.options)
        outcome, changes = tree.preview(header) if self.options.dry_run else tree.run(header)
        if not self.options.dry_run:
            note_kind(self.wanted.name, resolved, is_tree=True)
        return self._result(outcome, root, changed=outcome.method != "current", changes=changes)

    def _compare(self, copy: Source) -> Comparison:
        if self.options.dry_run:
            comparison = judge(self.session, self.wanted, self.finder.peek(), copy)
        else:
            comparison = self.finder.compare(copy)
        warn_if_path(self.options.stale, comparison.opening)
        return comparison

    def _stale_folder(self) -> Path | None:
        if isinstance(self.options.stale, os.PathLike) and Path(self.options.stale).is_dir():
            return Path(self.options.stale)
        return None

    def _other_copy(self) -> AbstractContextManager[Opener | None]:
        stale = self.options.stale
        return nullcontext() if stale is None else rereadable(stale, self.finder.is_sequence)

    def _result(
        self, outcome: Outcome, path: Path | None, *, changed: bool, changes: Sequence[Change] = ()
    ) -> PullResult:
        fields = self.session.tracker.result_fields(self.wanted.name, outcome)
        return PullResult(**fields, path=path, changed=changed, changes=tuple(changes))


def _pending(opening: Opening) -> Outcome:
    return Outcome(None, opening.size, opening.digest)


def _signature_of(path: Path) -> tuple[int, ...] | None:
    try:
        return signature(path.stat())
    except FileNotFoundError:
        return None
