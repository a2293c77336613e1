"""Rebuilds one version's content by the cheapest method whose result has the right SHA-256."""

from collections.abc import Iterator
from functools import partial

from vtsync._compare import Comparison
from vtsync._http import reads
from vtsync._http.session import Session
from vtsync._local.reading import check_unchanged
from vtsync._local.targets import Target
from vtsync._local.writer import HashingWriter
from vtsync._restarts import MismatchError
from vtsync._tracker import Meter, Outcome, Tracker
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Source
from vtsync_codec.protocol.attempt import Attempt, Send, one_region
from vtsync_codec.protocol.opening import Opening


def deliver(session: Session, comparison: Comparison, target: Target) -> Outcome:
    """Give the target the object's content, whether or not the copy is current."""
    opening, stale, is_current = comparison
    meter = session.tracker.meter("writing", opening.size)
    if is_current:
        target.store(stale, opening.digest, meter)
        return comparison.unchanged
    outcome = rebuild(session, opening, stale, target.writer(opening.digest, opening.size), meter)
    target.commit()
    return outcome


def rebuild(
    session: Session, opening: Opening, stale: Source, writer: HashingWriter, meter: Meter
) -> Outcome:
    tracker = session.tracker
    if writer.size:
        tracker.note(f"Resuming after {writer.size:,} bytes from an earlier try.")
        meter.advance(writer.size)
    for attempt in _attempts(session, opening, stale):
        try:
            # What an earlier try left may be wrong, so then the attempt gets a clean run too.
            for start in dict.fromkeys((writer.size, 0)):
                if writer.complete(meter.watch(attempt.chunks(start)), opening.digest):
                    return Outcome(attempt.method, opening.size, opening.digest, attempt.regions)
            tracker.note(f"The result of {attempt.method} has the wrong SHA-256.")
        except FormatError as error:
            if attempt.method == "full":
                raise
            tracker.note(f"Giving up on {attempt.method} after: {error}")
        check_unchanged(stale)
    raise MismatchError


def repairs(tracker: Tracker, opening: Opening, stale: Source, send: Send) -> Iterator[Attempt]:
    """The attempts that reuse the stale copy, cheapest first."""
    if not stale.size or not opening.size:
        return  # before numpy is imported
    from vtsync_codec.protocol.repairs import attempts

    yield from attempts(opening, stale, send, tracker.note)


def _attempts(session: Session, opening: Opening, stale: Source) -> Iterator[Attempt]:
    fetched = one_region(opening.size, "fetched")
    if (content := opening.content) is not None:
        session.tracker.note("The first reply holds the whole object.")
        yield Attempt("full", lambda start: [content[start:]], fetched)
        return
    send = partial(reads.ask_version, session, opening.digest)
    yield from repairs(session.tracker, opening, stale, send)
    session.tracker.note(f"Downloading {opening.size:,} bytes, compressed.")
    yield Attempt("full", partial(reads.download, session, opening), fetched)
