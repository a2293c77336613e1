"""Rebuilds one version's content by the cheapest method whose result has the right SHA-256."""

from collections.abc import Iterator
from functools import partial

from vtsync._compare import Comparison
from vtsync._local.reading import check_unchanged
from vtsync._local.targets import Target
from vtsync._local.writer import HashingWriter
from vtsync._restarts import MismatchError
from vtsync._tracker import Meter, Outcome, Tracker
from vtsync_codec.base.errors import FormatError
from vtsync_codec.protocol.attempt import Attempt, one_region


def deliver(tracker: Tracker, comparison: Comparison, target: Target) -> Outcome:
    """Give the target the object's content, whether or not the copy is current."""
    opening = comparison.opening
    meter = tracker.meter("writing", opening.size)
    if comparison.is_current:
        target.store(comparison.stale, opening.digest, meter)
        return comparison.unchanged
    outcome = rebuild(tracker, comparison, target.writer(opening.digest, opening.size), meter)
    target.commit()
    return outcome


def rebuild(
    tracker: Tracker, comparison: Comparison, writer: HashingWriter, meter: Meter
) -> Outcome:
    opening = comparison.opening
    if writer.size:
        tracker.note(f"Resuming after {writer.size:,} bytes from an earlier try.")
        meter.advance(writer.size)
    for attempt in _attempts(tracker, comparison):
        try:
            # What an earlier try left may be wrong, so then the attempt gets a clean run too.
            for start in dict.fromkeys((writer.size, 0)):
                if writer.complete(meter.watch(attempt.chunks(start)), opening.digest):
                    regions = tuple(attempt.regions)
                    return Outcome(attempt.method, opening.size, opening.digest, regions)
            tracker.note(f"The result of {attempt.method} has the wrong SHA-256.")
        except FormatError as error:
            if attempt.method == "full":
                raise
            tracker.note(f"Giving up on {attempt.method} after: {error}")
        check_unchanged(comparison.stale)
    raise MismatchError


def _attempts(tracker: Tracker, comparison: Comparison) -> Iterator[Attempt]:
    remote, opening, stale = comparison.remote, comparison.opening, comparison.stale
    fetched = one_region(opening.size, "fetched")
    if (content := opening.content) is not None:
        tracker.note("The first reply holds the whole object.")
        yield Attempt("full", lambda start: [content[start:]], fetched)
        return
    if stale.size and opening.size:
        yield from remote.repairs(opening, stale)
    tracker.note(f"Downloading {opening.size:,} bytes, compressed.")
    yield Attempt("full", partial(remote.download, opening), fetched)
