"""No way is trusted. Each attempt goes into a sink, which keeps only what has the right SHA-256."""

from collections.abc import Callable, Iterable, Sequence
from hashlib import sha256

from vtsync._core.errors import FormatError, LimitError, MismatchError, NoPatchError
from vtsync._core.tracker import Meter, Tracker
from vtsync._local.writer import HashingWriter
from vtsync_codec.base.source import Bytes
from vtsync_codec.base.spool import split
from vtsync_codec.protocol.repair.attempt import Attempt, Method
from vtsync_codec.protocol.wire.listing import Entry

# A sink takes an attempt's content, and tells whether it now has all that it wants.
Sink = Callable[[Attempt], bool]


def first_that_matches(attempts: Iterable[Attempt], sink: Sink, tracker: Tracker) -> Attempt:
    """Return the attempt that satisfies the sink, or raise `MismatchError`.

    An attempt at the whole content is the last, because nothing can do better.
    """
    for attempt in attempts:
        try:
            if sink(attempt):
                return attempt
            tracker.note(f"The result of {attempt.method} has the wrong SHA-256.")
        except (FormatError, LimitError, NoPatchError) as error:
            if attempt.method == "full":
                raise
            tracker.note(f"Giving up on {attempt.method} after: {error}")
        if attempt.method == "full":
            break
    raise MismatchError


def into_writer(writer: HashingWriter, digest: bytes, meter: Meter, tracker: Tracker) -> Sink:
    """This sink is one file, spool or buffer. It goes on from what an earlier try left there."""
    if writer.size:
        tracker.note(f"Resuming after {writer.size:,} bytes from an earlier try.")
        meter.advance(writer.size)

    def sink(attempt: Attempt) -> bool:
        # What was left may be wrong, so then the attempt gets a run from the start too.
        starts = (writer.size, 0) if writer.size else (0,)
        return any(writer.complete(meter.watch(attempt.chunks(at)), digest) for at in starts)

    return sink


def into_files(
    files: Sequence[Entry],
    is_missing: Callable[[Entry], bool],
    keep: Callable[[Entry, Bytes, Method], None],
) -> Sink:
    """This sink is a bundle. It keeps each file that is right, even if others are wrong."""

    def sink(attempt: Attempt) -> bool:
        contents = split(attempt.chunks(0), (file.size for file in files))
        for file, content in zip(files, contents, strict=True):
            if is_missing(file) and sha256(content).digest() == file.digest:
                keep(file, content, attempt.method)
        return not any(map(is_missing, files))

    return sink
