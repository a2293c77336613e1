"""Rebuilds one version's content by the cheapest method whose result has the right SHA-256."""

from pathlib import Path

from vtsync._core.tracker import Meter, Outcome, Tracker
from vtsync._fetch.compare import Comparison
from vtsync._fetch.restarts import MismatchError
from vtsync._fetch.ways import attempts, spools_in
from vtsync._local.reading import check_unchanged
from vtsync._local.targets import Target
from vtsync._local.writer import HashingWriter
from vtsync._remote.interface import NoPatchError
from vtsync_codec.base.errors import FormatError, LimitError


def deliver(tracker: Tracker, comparison: Comparison, target: Target) -> Outcome:
    """Give the target the object's content, whether or not the copy is current."""
    opening = comparison.opening
    meter = tracker.meter("writing", opening.size)
    if comparison.is_current:
        target.store(comparison.stale, opening.digest, meter)
        return comparison.unchanged
    outcome = rebuild(
        tracker, comparison, target.writer(opening.digest, opening.size), meter, target.scratch
    )
    target.commit()
    return outcome


def rebuild(
    tracker: Tracker,
    comparison: Comparison,
    writer: HashingWriter,
    meter: Meter,
    scratch: Path | None,
) -> Outcome:
    """`scratch` is the folder for plain forms: one with room for the content, if there is one."""
    opening, new_spool = comparison.opening, spools_in(scratch)
    if writer.size:
        tracker.note(f"Resuming after {writer.size:,} bytes from an earlier try.")
        meter.advance(writer.size)
    for attempt in attempts(tracker, comparison, new_spool):
        try:
            # What an earlier try left may be wrong, so then the attempt gets a clean run too.
            for start in dict.fromkeys((writer.size, 0)):
                if writer.complete(meter.watch(attempt.chunks(start)), opening.digest):
                    regions = tuple(attempt.regions)
                    return Outcome(attempt.method, opening.size, opening.digest, regions)
            tracker.note(f"The result of {attempt.method} has the wrong SHA-256.")
        except (FormatError, LimitError, NoPatchError) as error:
            if attempt.method == "full":
                raise
            tracker.note(f"Giving up on {attempt.method} after: {error}")
        check_unchanged(comparison.stale)
    raise MismatchError
