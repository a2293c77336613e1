"""Gets one version's content by the cheapest method that works. The SHA-256 judges each."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

from vtsync._errors import FileChangedError
from vtsync._http import reads
from vtsync._http.session import Session
from vtsync._journal import Journal, Meter, Outcome
from vtsync._local.draft import Draft
from vtsync._local.reading import check_unchanged
from vtsync._results import Method, Origin, Region
from vtsync_codec.errors import FormatError
from vtsync_codec.opening import Opening
from vtsync_codec.source import Bytes, Source

Value = TypeVar("Value")
Ask = Callable[[bytes, int], bytes]

# A fault that comes back this often is not going away.
MAX_ROUNDS = 4

_MISMATCH = (
    "What the server sends does not match its own SHA-256, so nothing was changed. "
    "Run `vtsync-server verify` there, or push the object again."
)


class MismatchError(FormatError):
    """Even the whole download had the wrong digest."""

    def __init__(self, text: str = _MISMATCH) -> None:
        super().__init__(text)


class Way(NamedTuple):
    """One way to the content, which may turn out wrong."""

    method: Method
    chunks: Callable[[int], Iterable[Bytes]]  # from an offset on
    regions: tuple[Region, ...]


def with_restarts(journal: Journal, job: Callable[[], Value]) -> Value:
    """Run a job afresh if a reply was damaged, or what it worked on changed under it."""
    for _ in range(MAX_ROUNDS - 1):
        try:
            return job()
        except (FormatError, FileChangedError, reads.VersionGoneError) as error:
            journal.note(f"Starting again after: {error}")
            if isinstance(error, MismatchError):
                break  # each such round costs a whole download, so one more is enough
    return job()


def receive(
    session: Session, opening: Opening, stale: Source, draft: Draft, meter: Meter
) -> Outcome:
    journal = session.journal
    if draft.size:
        journal.note(f"Resuming after {draft.size:,} bytes from an earlier try.")
        meter.advance(draft.size)
    for way in _ways(session, opening, stale):
        try:
            # What an earlier try left may be the wrong part, so then the way gets a clean run too.
            for start in dict.fromkeys((draft.size, 0)):
                if draft.complete(meter.watch(way.chunks(start)), opening.digest):
                    return Outcome(way.method, opening.size, opening.digest, way.regions)
            journal.note(f"The result of {way.method} has the wrong SHA-256.")
        except FormatError as error:
            if way.method == "full":
                raise
            journal.note(f"Giving up on {way.method} after: {error}")
        check_unchanged(stale)
    raise MismatchError


def repairs(journal: Journal, opening: Opening, stale: Source, ask: Ask) -> Iterator[Way]:
    """The ways that reuse the stale copy, cheapest first."""
    if not stale.size or not opening.size:
        return  # before the kernels are loaded
    from vtsync_codec.attempts import attempts

    for attempt in attempts(opening, stale, ask, journal.note):
        yield Way(attempt.method, attempt.chunks, tuple(map(Region._make, attempt.regions)))


def whole(size: int, origin: Origin) -> tuple[Region, ...]:
    return (Region(0, size, origin),) if size else ()


def _ways(session: Session, opening: Opening, stale: Source) -> Iterator[Way]:
    fetched = whole(opening.size, "fetched")
    if (content := opening.content) is not None:
        session.journal.note("The first reply holds the whole object.")
        yield Way("full", lambda start: [content[start:]], fetched)
        return
    ask = partial(reads.ask_version, session, opening.digest)
    yield from repairs(session.journal, opening, stale, ask)
    session.journal.note(f"Downloading {opening.size:,} bytes, compressed.")
    yield Way("full", partial(reads.download, session, opening), fetched)
