"""The attempts that repair an unknown copy after the opening, cheapest first."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module

from vtsync_codec.base import spans
from vtsync_codec.base.compression import quickly_compressed_size
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import MemorySource, Source
from vtsync_codec.cascade.assembly import Assembly
from vtsync_codec.protocol.plan.costs import CAREFUL_MARGIN, MARGIN, Costs
from vtsync_codec.protocol.plan.strategy import Strategy
from vtsync_codec.protocol.repair.gaps import Filling
from vtsync_codec.protocol.repair.rounds import OnStep, Rounds
from vtsync_codec.protocol.wire.attempt import Attempt, Region, Send, one_region
from vtsync_codec.protocol.wire.opening import Offer, Opening
from vtsync_codec.protocol.wire.survey import read_survey

# Less than this cannot save what a request costs.
_WORTHWHILE_SIZE = 64
# How well content compresses, until the server has said.
_ASSUMED_RATIO = 3


def attempts(
    opening: Opening, stale: Source, send: Send, on_step: OnStep | None = None
) -> Iterator[Attempt]:
    """Drawing another means that the last one failed. When they run out, a download is left."""
    report = on_step or (lambda _: None)
    if opening.offer == Offer.MULTILAYER:
        yield from _multilayer(opening, opening.payload, stale, report)
    if min(stale.size, opening.size) < _WORTHWHILE_SIZE:
        return
    spent = len(opening.payload)

    def counted_send(query: bytes, limit: int) -> bytes:
        nonlocal spent
        reply = send(query, limit)
        spent += len(query) + len(reply)
        return reply

    compressed_size = opening.download_size or opening.size // _ASSUMED_RATIO
    costs = Costs(opening.size, compressed_size, MARGIN, is_assumed=not opening.download_size)
    for careful in (False, True):
        strategy = Strategy(costs, opening.exchange)
        rounds = Rounds(opening, stale, strategy, report)
        with _reporting_damage(report):
            if not careful:
                yield from _take_offer(opening, rounds, report)
            assembly = rounds.ask(counted_send)
            filling = Filling(assembly, counted_send, opening.exchange, strategy.costs)
            if not filling.beats_download(strategy.costs):
                report("The copy has too little in common with the object.")
                return
            yield Attempt("cascade", filling.chunks, regions := _regions(assembly))
            if not careful and (failed := filling.result()):
                wary = replace(strategy.costs, margin=CAREFUL_MARGIN)
                mending = Strategy(wary, opening.exchange, mending=spent)
                yield from _mend(opening, Rounds(opening, failed, mending, report), regions, send)
        costs = replace(strategy.costs, margin=CAREFUL_MARGIN)


def find_matches(
    opening: Opening,
    own: Source,
    send: Send,
    on_step: OnStep | None = None,
    *,
    careful: bool = False,
) -> list[tuple[int, int, int]]:
    """The stretches that `own` shares with the object, for a push. No content is fetched.

    Each is its start and stop in `own`, and its start in the object. They rise and do not overlap
    in `own`. One may be false, which only a digest shows: then ask again, and be `careful`.
    """
    if min(own.size, opening.size) < _WORTHWHILE_SIZE:
        return []
    report = on_step or (lambda _: None)
    # A match saves bytes of `own`, and there cannot be more of those than it has.
    worth = quickly_compressed_size(own) * opening.size // max(own.size, opening.size)
    costs = Costs(opening.size, worth, CAREFUL_MARGIN if careful else MARGIN)
    rounds = Rounds(opening, own, Strategy(costs, opening.exchange), report)
    if not careful:
        list(_take_offer(opening, rounds, report, multilayer=False))
    pieces = rounds.ask(send).pieces
    in_own = [(p.start + p.shift, p.stop + p.shift, p.shift) for p in pieces if p.data is None]
    matches, reached = [], 0
    for start, stop, shift in sorted(in_own):
        if (start := max(start, reached)) < stop:
            matches.append((start, stop, start - shift))
            reached = stop
    return matches


def fetch_whole(opening: Opening, send: Send) -> Attempt:
    filling = Filling(Assembly(opening.size, MemorySource(b"")), send, opening.exchange)
    return Attempt("full", filling.chunks, one_region(opening.size, "fetched"))


def _take_offer(
    opening: Opening, rounds: Rounds, report: OnStep, *, multilayer: bool = True
) -> Iterator[Attempt]:
    if opening.offer in (Offer.PARITY, Offer.LEVEL_PARITY):
        rounds.take_parity(opening.payload)
    elif opening.offer in (Offer.SURVEY, Offer.IN_PLACE_SURVEY):
        rounds.take_level(survey := read_survey(opening))
        if opening.offer == Offer.SURVEY:
            rounds.take_parity(survey.message)
            return
        if multilayer and rounds.has_few_changes:
            yield from _multilayer(opening, survey.message, rounds.assembly.stale, report)
        rounds.take_checks(survey)


def _multilayer(opening: Opening, body: bytes, stale: Source, report: OnStep) -> Iterator[Attempt]:
    # Its schemas take longer to import than most pulls take to run.
    module = import_module("vtsync_codec.protocol.repair.first_message")
    yield from module.multilayer_attempts(opening, body, stale, report)


def _mend(
    opening: Opening, rounds: Rounds, earlier: tuple[Region, ...], send: Send
) -> Iterator[Attempt]:
    """A result that failed its digest is nearly right, and so the best copy to start again from."""
    assembly = rounds.ask(send)
    if not assembly.gaps and len(assembly.pieces) == 1:
        return  # the fault does not show in these fingerprints
    kept = spans.complement(assembly.gap_spans, 0, assembly.size)
    regions = [Region(start, stop, "fetched") for start, stop in assembly.gap_spans]
    for origin in {region.origin for region in earlier}:
        own = [region[:2] for region in earlier if region.origin == origin]
        regions += [Region(*span, origin) for span in spans.intersection(own, kept)]
    filling = Filling(assembly, send, opening.exchange)
    yield Attempt("cascade", filling.chunks, tuple(sorted(regions)))


def _regions(assembly: Assembly) -> tuple[Region, ...]:
    regions = [Region(start, stop, "fetched") for start, stop in assembly.gap_spans]
    regions += [
        Region(p.start, p.stop, "repaired" if p.repaired else "reused") for p in assembly.pieces
    ]
    return tuple(sorted(regions))


@contextmanager
def _reporting_damage(report: OnStep) -> Iterator[None]:
    try:
        yield
    except FormatError as damage:
        report(str(damage))
