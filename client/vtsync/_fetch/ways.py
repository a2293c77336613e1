"""The attempts at one version's content, cheapest first. Each is drawn only if the last failed."""

from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

from vtsync._core.tracker import Tracker
from vtsync._fetch.compare import Comparison
from vtsync._local.reading import digest_of
from vtsync_codec.base.errors import FormatError, LimitError
from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.base.spool import NewSpool, Spooled, at_most
from vtsync_codec.protocol.delta.apply import apply
from vtsync_codec.protocol.repair.attempt import Attempt, Region, one_region
from vtsync_codec.protocol.wire.opening import Offer
from vtsync_codec.protocol.wire.patch_header import read_header
from vtsync_codec.views.view import Unfolded, View, fold, has_other_line_ends, unfold


def attempts(tracker: Tracker, comparison: Comparison, new_spool: NewSpool) -> Iterator[Attempt]:
    remote, opening, stale = comparison.remote, comparison.opening, comparison.stale
    fetched = one_region(opening.size, "fetched")
    if (content := opening.content) is not None:
        tracker.note("The first reply holds the whole object.")
        yield Attempt("full", lambda start: [content[start:]], fetched)
        return
    have = comparison.have
    if stale.size and not have and opening.offer in (Offer.PATCH_SIZE, Offer.SITE):
        have = digest_of(stale, tracker.meter("reading", stale.size))
    if (patch := remote.patch(opening, have)) is not None:
        yield patch_attempt(tracker, stale, patch, opening.size, new_spool)
    if stale.size and opening.size:
        yield from _repairs(tracker, comparison, new_spool)
    tracker.note(f"Downloading {opening.size:,} bytes, compressed.")
    yield Attempt("full", partial(remote.download, opening), fetched)


def spools_in(folder: Path | None) -> NewSpool:
    return lambda: TemporaryFile(dir=folder)


def patch_attempt(
    tracker: Tracker,
    base: Source,
    patch: Callable[[], Iterable[Bytes]],
    size: int,
    new_spool: NewSpool,
) -> Attempt:
    regions: list[Region] = []

    def chunks() -> Iterator[Bytes]:
        regions.clear()
        header, body = read_header(patch())
        under = f", under the {header.view.name.lower()} view" if header.view else ""
        tracker.note(f"The copy is a known version. Applying a patch{under}.")
        yield from apply(
            base, header, body, size, new_spool,
            on_region=lambda *region: regions.append(Region(*region)),
            on_progress=tracker.meter("reading", base.size).reach,
        )  # fmt: skip
        if not regions:
            regions.extend(one_region(size, "repaired"))

    return Attempt("patch", lambda start: _skip(start, _needing_room(chunks())), regions)


def _repairs(tracker: Tracker, comparison: Comparison, new_spool: NewSpool) -> Iterator[Attempt]:
    """Under the view where that helps, and of the bytes as they are where it does not."""
    remote, opening, stale = comparison.remote, comparison.opening, comparison.stale
    view = None if comparison.raw else opening.view
    is_settled = False
    if view and (not view.is_identity or has_other_line_ends(view, stale)):
        try:
            is_settled = yield from _under_view(tracker, comparison, view, new_spool)
        except (OSError, FormatError) as error:
            tracker.note(f"Giving up on the view after: {error}")
    if not is_settled:
        yield from remote.repairs(opening.raw, stale)


def _under_view(
    tracker: Tracker, comparison: Comparison, view: View, new_spool: NewSpool
) -> Generator[Attempt, None, bool]:
    """Tells whether the copy as it is would be of no more use."""
    opening, stale = comparison.opening, comparison.stale
    plain_opening = opening.plain
    with (
        new_spool() as spool,
        unfold(
            view,
            stale,
            spool,
            new_spool=new_spool,
            exact=False,
            on_progress=tracker.meter("reading", stale.size).reach,
        ) as copy,
    ):
        if copy.is_damaged:
            tracker.note("The copy is a damaged archive, so it is synced as it is.")
            return False
        tracker.note(
            f"Syncing under the {view.name.lower()} view, in which the object has "
            f"{plain_opening.size:,} bytes."
        )
        repairs = comparison.remote.repairs(plain_opening, copy.plain)
        if view.is_identity:
            yield from repairs
            return True
        for repair in repairs:
            with new_spool() as plain_spool:
                plain = Spooled(plain_spool, repair.chunks(0))
                if plain.sha256() != plain_opening.digest:
                    tracker.note(f"The result of {repair.method} has the wrong SHA-256.")
                    continue
                # The first fold takes unchanged members from the copy, which a damaged one spoils.
                for reused in (copy, None):
                    chunks = partial(_folded, view, plain, reused, opening.size)
                    yield Attempt(repair.method, chunks, one_region(opening.size, "repaired"))
                tracker.note(
                    "The plain form does not fold back, so the bytes are synced as they are."
                )
                return False
    return True


def _folded(
    view: View, plain: Source, copy: Unfolded | None, size: int, start: int
) -> Iterator[Bytes]:
    return _skip(start, at_most(size, fold(view, plain, copy)))


def _needing_room(chunks: Iterator[Bytes]) -> Iterator[Bytes]:
    """A plain form may not fit on a disk that the content itself fits on."""
    try:
        yield from chunks
    except OSError as error:
        raise LimitError(f"The copy cannot be unfolded here: {error.strerror}.") from None


def _skip(count: int, chunks: Iterable[Bytes]) -> Iterator[Bytes]:
    for chunk in chunks:
        if count < len(chunk):
            yield memoryview(chunk)[count:]
        count = max(count - len(chunk), 0)
