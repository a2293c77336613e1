"""A pull for each kind of destination: a file, a folder, a stream or memory."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from vtsync._compare import NO_COPY, Comparison, Wanted, compare, judge, peek
from vtsync._http.session import Session
from vtsync._local.reading import Content, Opener, changed_error, open_file, rereadable, signature
from vtsync._local.targets import Destination, FileTarget, MemoryTarget, file_target, open_target
from vtsync._options import PullOptions
from vtsync._rebuild import deliver
from vtsync._restarts import with_restarts
from vtsync._results import Change, PullResult, SyncResult
from vtsync._tracker import Outcome
from vtsync._tree.pull import TreePull
from vtsync_codec.base.errors import InputError
from vtsync_codec.base.source import Source
from vtsync_codec.protocol.names import check_name
from vtsync_codec.protocol.opening import Opening


def pull(
    session: Session, wanted: Wanted, destination: Destination | None, options: PullOptions
) -> PullResult:
    return _Pull(session, wanted, options).run(destination)


def sync(session: Session, wanted: Wanted, stale: "Content | None", max_size: int) -> SyncResult:
    def run_once() -> SyncResult:
        target = MemoryTarget(max_size)
        with open_copy() as copy:
            comparison = compare(session, wanted, NO_COPY if stale is None else copy)
            if comparison.opening.is_tree:
                raise InputError(f"{wanted.name} is a tree. Pull it into a folder.")
            outcome = deliver(session.tracker, comparison, target)
        fields = session.tracker.result_fields(wanted.name, outcome)
        return SyncResult(**fields, data=target.data, alphabet=comparison.opening.alphabet)

    with rereadable(b"" if stale is None else stale) as open_copy:
        return with_restarts(session.tracker, run_once)


@dataclass(frozen=True)
class _Pull:
    session: Session
    wanted: Wanted
    options: PullOptions

    def run(self, destination: Destination | None) -> PullResult:
        own_name = check_name(self.wanted.name).rpartition("/")[2]
        if destination is not None and not isinstance(destination, str | os.PathLike):
            return self._into_stream(destination)
        path = Path(own_name if destination is None else destination)
        if path.is_dir() or self._stale_folder() or str(destination).endswith("/"):
            if result := with_restarts(self.session.tracker, partial(self._if_tree, path)):
                return result
            if destination is not None and not self._stale_folder():
                path /= own_name
        return self._into_file(path)

    def _if_tree(self, root: Path) -> PullResult | None:
        """Asks before it reads the folder, which may be large and have no bearing on a file."""
        header = self._peek()
        return self._into_folder(root, header) if header.is_tree else None

    def _into_file(self, path: Path) -> PullResult:
        with file_target(path, self.session.tracker) as target, self._other_copy() as open_other:
            update = partial(self._update_file, path, target, open_other)
            return with_restarts(self.session.tracker, update)

    def _update_file(self, path: Path, target: FileTarget, open_other: Opener | None) -> PullResult:
        if path.is_dir():  # an earlier round found a tree, and made its folder
            return self._into_folder(path, self._peek())
        before = _signature_of(path)
        with ExitStack() as stack:
            own = stack.enter_context(open_file(path)) if before else NO_COPY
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
            outcome = deliver(self.session.tracker, comparison, target)
        return self._result(outcome, path, changed=True)

    def _into_stream(self, stream: IO[bytes]) -> PullResult:
        def run_once() -> PullResult:
            with open_other() if open_other else nullcontext(NO_COPY) as copy:
                comparison = self._compare(copy)
                if comparison.opening.is_tree:
                    raise InputError(f"{self.wanted.name} is a tree. Pull it into a folder.")
                if self.options.dry_run:
                    return self._result(_pending(comparison.opening), None, changed=True)
                return self._result(
                    deliver(self.session.tracker, comparison, target), None, changed=True
                )

        with open_target(stream, self.session.tracker) as target, self._other_copy() as open_other:
            return with_restarts(self.session.tracker, run_once)

    def _into_folder(self, root: Path, header: Opening) -> PullResult:
        other = self._stale_folder()
        if (root.exists() and not root.is_dir()) or (self.options.stale is not None and not other):
            raise InputError(f"{self.wanted.name} is a tree. Name a folder for it, not a file.")
        tree = TreePull(self.session, self.wanted, root, other, self.options)
        outcome, changes = tree.preview(header) if self.options.dry_run else tree.run(header)
        return self._result(outcome, root, changed=outcome.method != "current", changes=changes)

    def _compare(self, copy: Source) -> Comparison:
        if self.options.dry_run:
            return judge(self.session, self.wanted, self._peek(), copy)
        return compare(self.session, self.wanted, copy)

    def _peek(self) -> Opening:
        return peek(self.session, self.wanted)

    def _stale_folder(self) -> Path | None:
        if isinstance(self.options.stale, os.PathLike) and Path(self.options.stale).is_dir():
            return Path(self.options.stale)
        return None

    def _other_copy(self) -> AbstractContextManager[Opener | None]:
        return nullcontext() if self.options.stale is None else rereadable(self.options.stale)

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
