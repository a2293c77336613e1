"""The first request of a pull, which tells whether the copy is current."""

import threading
from typing import NamedTuple

from vtsync._http import reads
from vtsync._http.session import Session
from vtsync._local.reading import as_sequence, digest_of
from vtsync._tracker import Outcome, Tracker
from vtsync_codec.base.source import MemorySource, Source
from vtsync_codec.base.wire import DIGEST_SIZE
from vtsync_codec.protocol.attempt import one_region
from vtsync_codec.protocol.opening import Opening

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
        return Outcome("current", size, self.opening.digest, one_region(size, "reused"))


def compare(session: Session, name: str, copy: Source) -> Comparison:
    """A current copy takes one request. Any other gets an opening that starts its repair."""
    if copy is NO_COPY:
        return Comparison(reads.get_opening(session, name), copy, is_current=False)
    if copy.size >= _LARGE_SIZE:
        return _compare_large(session, name, copy)
    have = _hash(session.tracker, copy)
    loading = threading.Timer(_SLOW_REPLY_SECONDS, _load_kernels)
    loading.start()
    try:
        opening = reads.get_opening(session, name, have, copy.size)
    finally:
        loading.cancel()
    return judge(session.tracker, opening, copy, have)


def judge(tracker: Tracker, opening: Opening, copy: Source, have: bytes = b"") -> Comparison:
    """Whether the copy, whose digest may be known already, is the version that was announced."""
    if copy is NO_COPY:
        return Comparison(opening, copy, is_current=False)
    if opening.alphabet:
        copy, have = as_sequence(copy, opening.alphabet), b""
    is_current = copy.size == opening.size and (have or _hash(tracker, copy)) == opening.digest
    if is_current:
        tracker.note("The copy is current.")
    return Comparison(opening, copy, is_current)


def _compare_large(session: Session, name: str, copy: Source) -> Comparison:
    """Asks for the object's size first: a copy of another size need not be hashed."""
    header = reads.peek(session, name)
    threading.Thread(target=_load_kernels).start()
    comparison = judge(session.tracker, header, copy)
    if comparison.is_current:
        return comparison
    opening = reads.get_opening(session, name, bytes(DIGEST_SIZE), copy.size)
    return comparison._replace(opening=opening)


def _load_kernels() -> None:
    from vtsync_codec.protocol.repairs import load_kernels

    load_kernels()


def _hash(tracker: Tracker, copy: Source) -> bytes:
    return digest_of(copy, tracker.meter("reading", copy.size))
