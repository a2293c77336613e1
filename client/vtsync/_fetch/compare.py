"""The first request of a pull, which tells whether the copy is current."""

from typing import NamedTuple

from vtsync._core.errors import NotFoundError
from vtsync._core.tracker import Outcome, Tracker
from vtsync._http.session import Session
from vtsync._local.reading import as_sequence, digest_of
from vtsync._remote import reads, remote_for
from vtsync._remote.interface import Remote
from vtsync_codec.base.source import MemorySource, Source
from vtsync_codec.protocol.repair.attempt import one_region
from vtsync_codec.protocol.wire.names import check_version, to_base64url
from vtsync_codec.protocol.wire.opening import HAVE_SIZE, MAX_WAIT_SECONDS, Offer, Opening

NO_COPY = MemorySource(b"")

# Hashing this much takes longer than a request, so the size alone is tried first.
_LARGE_SIZE = 256 << 20


class Wanted(NamedTuple):
    """What a pull asks for."""

    name: str
    at: str | None = None  # a version's digest in hex, or its start. None is the current version.
    raw: bool = False  # whether to do without views


class Comparison(NamedTuple):
    remote: Remote
    opening: Opening
    stale: Source  # tidied, if the object is a sequence
    is_current: bool = False
    have: bytes = b""  # the digest of `stale`, if it was needed
    raw: bool = False  # whether to do without views

    @property
    def unchanged(self) -> Outcome:
        size = self.opening.size
        return Outcome("current", size, self.opening.digest, one_region(size, "reused"))


def compare(session: Session, wanted: Wanted, copy: Source) -> Comparison:
    """A current copy takes one request. Any other gets an opening that starts its repair."""
    if copy is NO_COPY:
        return judge(session, wanted, _open(session, wanted), copy)
    if copy.size < _LARGE_SIZE:
        return _compare_by_digest(session, wanted, copy, _hash(session.tracker, copy))
    comparison = judge(session, wanted, _open(session, wanted, copy.size), copy)
    opening = comparison.opening
    # The server needs the digest where it could not tell the copy from a version by its size.
    if comparison.is_current or opening.offer != Offer.DIGEST_NEEDED:
        return comparison
    have = comparison.have or _hash(session.tracker, copy)
    return _compare_by_digest(session, wanted, copy, have)


def peek(session: Session, wanted: Wanted) -> Opening:
    """The version's digest, size and kind, and nothing to repair a copy with."""
    return _open(session, wanted, peek=1)


def judge(
    session: Session, wanted: Wanted, opening: Opening, copy: Source, have: bytes = b""
) -> Comparison:
    """Whether the copy, whose digest may be known already, is the version that was announced."""
    remote = remote_for(session, opening, raw=wanted.raw)
    if copy is NO_COPY:
        return Comparison(remote, opening, copy)
    if opening.alphabet:
        copy = as_sequence(copy, opening.alphabet)
        have = _hash(session.tracker, copy)
    elif not have and copy.size == opening.size:
        have = _hash(session.tracker, copy)
    if have == opening.digest:
        session.tracker.note("The copy is current.")
    return Comparison(remote, opening, copy, have == opening.digest, have, wanted.raw)


def _compare_by_digest(session: Session, wanted: Wanted, copy: Source, have: bytes) -> Comparison:
    opening = _open(session, wanted, copy.size, have=to_base64url(have[:HAVE_SIZE]))
    return judge(session, wanted, opening, copy, have)


def _open(session: Session, wanted: Wanted, size: int | None = None, **query: object) -> Opening:
    at = None if wanted.at is None else check_version(wanted.at)
    raw = 1 if wanted.raw else None
    patience = MAX_WAIT_SECONDS + reads.patience_for(size) if size else 0.0
    opening = reads.get_opening(session, wanted.name, patience, size=size, at=at, raw=raw, **query)
    if at and not opening.digest.hex().startswith(at):
        raise NotFoundError(
            f"{session.endpoint} serves only the current version of {wanted.name}. "
            "Leave out --at, or pull from a newer vtsync server.",
            404,
        )
    return opening


def _hash(tracker: Tracker, copy: Source) -> bytes:
    return digest_of(copy, tracker.meter("reading", copy.size))
