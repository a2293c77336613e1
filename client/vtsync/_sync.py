"""Compares a copy with an object, and brings it up to date."""

import threading
from typing import NamedTuple

from vtsync._http import reads
from vtsync._http.session import Session
from vtsync._journal import Journal, Outcome
from vtsync._local.reading import Content, as_sequence, digest_of, rereadable
from vtsync._local.targets import MemoryTarget, Target
from vtsync._receive import receive, whole, with_restarts
from vtsync._results import SyncResult
from vtsync_codec.errors import InputError
from vtsync_codec.opening import Opening
from vtsync_codec.source import MemorySource, Source
from vtsync_codec.wire import DIGEST_SIZE

NO_COPY = MemorySource(b"")

# Hashing this much takes longer than a request, and about as long as loading the kernels.
_LARGE_SIZE = 256 << 20
# A first reply that takes this long is on a slow link, and the kernels can load in the meantime.
_SLOW_REPLY_SECONDS = 0.3


class Comparison(NamedTuple):
    opening: Opening
    stale: Source  # tidied, if the object is a sequence
    is_current: bool

    @property
    def unchanged(self) -> Outcome:
        size = self.opening.size
        return Outcome("current", size, self.opening.digest, whole(size, "reused"))


def sync(session: Session, name: str, stale: "Content | None", max_size: int) -> SyncResult:
    def run_once() -> SyncResult:
        target = MemoryTarget(max_size)
        with open_copy() as copy:
            comparison = compare(session, name, NO_COPY if stale is None else copy)
            if comparison.opening.is_tree:
                raise InputError(f"{name} is a tree. Pull it into a folder.")
            outcome = deliver(session, comparison, target)
        summary = session.journal.summary(name, outcome)
        return SyncResult(**summary, data=target.data, alphabet=comparison.opening.alphabet)

    with rereadable(b"" if stale is None else stale) as open_copy:
        return with_restarts(session.journal, run_once)


def compare(session: Session, name: str, copy: Source) -> Comparison:
    """A current copy takes one request. Any other gets an opening that starts its repair."""
    if copy is NO_COPY:
        return Comparison(reads.get_opening(session, name), copy, is_current=False)
    if copy.size >= _LARGE_SIZE:
        return _compare_large(session, name, copy)
    have = _hash(session.journal, copy)
    loading = threading.Timer(_SLOW_REPLY_SECONDS, _load_kernels)
    loading.start()
    try:
        opening = reads.get_opening(session, name, have, copy.size)
    finally:
        loading.cancel()
    return judge(session.journal, opening, copy, have)


def judge(journal: Journal, opening: Opening, copy: Source, have: bytes = b"") -> Comparison:
    """Whether the copy, whose digest may be known already, is the version that was announced."""
    if copy is NO_COPY:
        return Comparison(opening, copy, is_current=False)
    if opening.alphabet:
        copy, have = as_sequence(copy, opening.alphabet), b""
    is_current = copy.size == opening.size and (have or _hash(journal, copy)) == opening.digest
    if is_current:
        journal.note("The copy is current.")
    return Comparison(opening, copy, is_current)


def deliver(session: Session, comparison: Comparison, target: Target) -> Outcome:
    """Give the target the object's content, whether or not the copy is current."""
    opening, stale, is_current = comparison
    meter = session.journal.meter("writing", opening.size)
    if is_current:
        target.store(stale, opening.digest, meter)
        return comparison.unchanged
    outcome = receive(session, opening, stale, target.draft(opening.digest, opening.size), meter)
    target.commit()
    return outcome


def _compare_large(session: Session, name: str, copy: Source) -> Comparison:
    """Asks for the object's size first: a copy of another size need not be hashed."""
    header = reads.peek(session, name)
    threading.Thread(target=_load_kernels).start()
    comparison = judge(session.journal, header, copy)
    if comparison.is_current:
        return comparison
    opening = reads.get_opening(session, name, bytes(DIGEST_SIZE), copy.size)
    return comparison._replace(opening=opening)


def _load_kernels() -> None:
    from vtsync_codec.attempts import load_kernels

    load_kernels()


def _hash(journal: Journal, copy: Source) -> bytes:
    return digest_of(copy, journal.meter("reading", copy.size))
