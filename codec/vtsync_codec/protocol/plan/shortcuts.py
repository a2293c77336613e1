"""Questions that spare a descent, for changes of a known form. This is policy, like `strategy`."""

from dataclasses import dataclass
from enum import Enum, auto
from math import log
from statistics import fmean
from typing import NamedTuple

from vtsync_codec.base import spans
from vtsync_codec.base.source import Span
from vtsync_codec.cascade.assembly import Assembly, Gap, Piece
from vtsync_codec.cascade.clues import block_offsets
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import blocks_in
from vtsync_codec.cascade.in_place import can_repair
from vtsync_codec.cascade.lines import MAX_LINE
from vtsync_codec.protocol.plan.costs import SPAN_COST, Costs
from vtsync_codec.protocol.plan.descent import with_rounds
from vtsync_codec.protocol.wire.answers import Answer
from vtsync_codec.protocol.wire.asks import (
    INDEXED_BLOCK,
    LIMITS,
    MAX_BLOCK,
    MAX_CHECKS,
    MAX_LINE_BITS,
    MAX_READ,
    MAX_SYNDROME_BLOCK,
    AskKind,
    BlockAsk,
    syndrome_bits,
)

_MAX_EDITED_BLOCKS, _MAX_OVERWRITTEN_BLOCKS = 8, 64  # in one gap
_LONE_SHARE = 8
# One block in so many of a level is also asked for whole, to see whether bytes were overwritten.
_BLOCKS_PER_PROBE, _MIN_PROBES, _MAX_PROBES = 48, 16, 48
_GAP_PROBES = 6
_PAYING_SHARE, _PAYING_COUNT = 0.4, 2
_CHECKED_BLOCK, _PAGE = 32, 4096
# Checks are asked for this many times the changes expected, since one may touch two blocks.
_CHECKS_SLACK = 1.5
_FALSE_BLOCKS, _DAMAGE_SIZES = 8, 4
_LINE_SAMPLE, _LINE_SAMPLE_MARGIN = 512, 6
_LEAST_LINE_COST = 7
_LENGTH_BITS = 5  # about what a line's length takes


class Use(Enum):
    """The clue that an answer makes."""

    SYNDROMES = auto()
    OVERWRITES = auto()
    CHECKS = auto()
    LINES = auto()
    LEVEL = auto()
    COST = auto()


class Question(NamedTuple):
    use: Use
    ask: BlockAsk
    is_sample: bool = False


@dataclass
class Yield:
    """What samples of one kind have come to."""

    count: int = 0
    covered: int = 0
    found: int = 0

    @property
    def share(self) -> float:
        return self.found / max(self.covered, 1)

    @property
    def pays(self) -> bool:
        return self.share >= _PAYING_SHARE and self.count >= _PAYING_COUNT

    def note(self, answer: Answer, found: list[Piece]) -> None:
        self.count, self.covered = len(answer.starts), int((answer.stops - answer.starts).sum())
        self.found = sum(piece.stop - piece.start for piece in found)


def single_edits(
    assembly: Assembly, asked: list[Span], size: int, costs: Costs, overwrites: Yield
) -> list[Question]:
    """A round that repairs blocks of the last level, if that settles most of what is missing."""
    if not overwrites.pays and not _has_lone_edits(assembly):
        return []
    long = _repairable(assembly, asked, size, _MAX_OVERWRITTEN_BLOCKS) if overwrites.pays else []
    in_place = [gap for gap in long if not gap.surplus]
    gaps = _repairable(assembly, asked, size, _MAX_EDITED_BLOCKS)
    gaps = [gap for gap in gaps if gap.surplus or not in_place]
    lone = [abs(gap.surplus) == 1 for gap in gaps if gap.length <= size]
    # Within one block, edits that cancel out are two or more.
    gaps = [gap for gap in gaps if gap.surplus or gap.length > size]
    shifted = [gap for gap in gaps if abs(gap.surplus) <= blocks_in(gap.length, size)]
    if sum(lone) <= max(len(lone) // 2, 2):
        shifted = []
    if 2 * sum(gap.length for gap in (*shifted, *in_place)) <= assembly.missing:
        return []
    return _syndromes(shifted, size) + _overwrites(in_place, size, costs, overwrites.share)


def lone_syndromes(assembly: Assembly, asked: list[Span], size: int) -> list[Question]:
    """For the blocks that look like one edit, unless they are few enough to be chance."""
    if not _has_lone_edits(assembly):
        return []
    gaps = _repairable(assembly, asked, size, 1)
    return _syndromes([gap for gap in gaps if abs(gap.surplus) == 1], size)


def probe_gaps(assembly: Assembly, size: int) -> list[Question]:
    """Whether the blocks that are missing alone have one byte overwritten, if few have moved."""
    lone = [gap[:2] for gap in assembly.gaps if gap.length == size and not gap.surplus]
    moved = sum(bool(gap.surplus) for gap in assembly.gaps)
    if len(lone) < max(4 * _GAP_PROBES, 2 * moved):
        return []
    return _probe(assembly, size, lone[:: len(lone) // _GAP_PROBES])


def probe_level(assembly: Assembly, level: BlockAsk) -> list[Question]:
    """The same before any block is known to be missing alone: some of a level's will be."""
    size, count = level.block_size, min(level.count // _BLOCKS_PER_PROBE, _MAX_PROBES)
    if count < _MIN_PROBES:
        return []
    # An odd step meets every place within a parent.
    starts = block_offsets(level.spans, size)[:: level.count // count | 1].tolist()
    return _probe(assembly, size, [(start, min(start + size, assembly.size)) for start in starts])


def locate_in_place(assembly: Assembly, size: int) -> list[Question]:
    """Where nothing has moved and few blocks differ, checks may find the changes in one step.

    If the changes are too long for small blocks, the checks of pages still find those.
    """
    missing, moved = assembly.missing, any(gap.surplus for gap in assembly.gaps)
    if moved or size < _PAGE or missing > min(MAX_READ, 4 * assembly.size // 5):
        return []
    changes = -log(1 - missing / assembly.size) * assembly.size / size  # were they spread at random
    if (checks := 2 * int(_CHECKS_SLACK * changes + 2) + 1) > MAX_CHECKS:
        return []
    fine = _CHECKED_BLOCK << (missing > _CHECKED_BLOCK * LIMITS[2].blocks)
    return [_checks(assembly, each, checks) for each in (fine, _PAGE) if each < size]


def locate_damage(assembly: Assembly, allowance: float) -> list[Question]:
    """For a result with a false match. If it spoilt too many small blocks, larger ones show it.

    A change that recurs, as in each page of a database, goes unseen in all its places at once. So
    there are as many checks as `allowance` bytes pay for.
    """
    affordable = int(8 * allowance / fingerprint_bits(assembly.size) / _DAMAGE_SIZES)
    count = min(max(affordable, 2 * _FALSE_BLOCKS) | 1, MAX_CHECKS)
    fitting = 1 << (blocks_in(assembly.size, LIMITS[2].blocks) - 1).bit_length()
    finest = max(fitting, _CHECKED_BLOCK if assembly.size <= MAX_READ else INDEXED_BLOCK)
    sizes = (finest * _FALSE_BLOCKS**step for step in range(_DAMAGE_SIZES))
    return [_checks(assembly, size, count) for size in sizes if size <= MAX_BLOCK]


def probe_lines(assembly: Assembly, sampled: list[Span], costs: Costs) -> list[Question]:
    """Only if the copy has lines, and those are worth more than their fingerprints."""
    stale = assembly.stale
    places = (start * stale.size // assembly.size for start, _ in sampled)
    seen = stale.read_many([(at, min(at + _LINE_SAMPLE, stale.size)) for at in places])
    lengths = [len(line) + 1 for data in seen for line in bytes(data).split(b"\n")]
    in_lines = sum(length for length in lengths if length <= MAX_LINE)
    if 4 * in_lines < 3 * sum(lengths) or fmean(lengths) * costs.any_byte < _LEAST_LINE_COST:
        return []
    chosen = [(start, min(start + _LINE_SAMPLE, assembly.size)) for start, _ in sampled[::3]]
    bits = min(stale.size.bit_length() + _LINE_SAMPLE_MARGIN, MAX_LINE_BITS)
    return [Question(Use.LINES, BlockAsk(AskKind.LINES, 1, bits, chosen), is_sample=True)]


def lines(assembly: Assembly, costs: Costs, sampled: Yield, to_beat: float) -> Question | None:
    """For all the gaps, if the samples say that this saves more than blocks would."""
    if not sampled.found:
        return None
    length = sampled.covered / sampled.count
    count = assembly.missing / length
    # Any line of the object may be mistaken for any line of the copy.
    bits = min(int(count * assembly.stale.size / length).bit_length() + costs.margin, MAX_LINE_BITS)
    whole, share = assembly.missing * costs.any_byte, sampled.share
    cost = (
        count * ((bits + _LENGTH_BITS) / 8 + share * (1 - share) * SPAN_COST) + (1 - share) * whole
    )
    if whole - with_rounds(cost, 1, 0) <= to_beat:
        return None
    return Question(Use.LINES, BlockAsk(AskKind.LINES, 1, bits, assembly.gap_spans))


def _has_lone_edits(assembly: Assembly) -> bool:
    return _LONE_SHARE * sum(abs(gap.surplus) == 1 for gap in assembly.gaps) >= len(assembly.gaps)


def _repairable(assembly: Assembly, asked: list[Span], size: int, most_blocks: int) -> list[Gap]:
    longest = most_blocks * size if size <= MAX_SYNDROME_BLOCK else 0
    short = (gap for gap in assembly.gaps if gap.length <= longest)
    return [gap for gap in short if spans.contains(asked, gap.start, gap.stop)]


def _syndromes(gaps: list[Gap], size: int) -> list[Question]:
    ask = BlockAsk(AskKind.SYNDROMES, size, syndrome_bits(size), [gap[:2] for gap in gaps])
    return [Question(Use.SYNDROMES, ask)] if gaps else []


def _probe(assembly: Assembly, size: int, blocks: list[Span]) -> list[Question]:
    ask = BlockAsk(AskKind.FINGERPRINTS, size, fingerprint_bits(assembly.size), blocks)
    return [Question(Use.OVERWRITES, ask, is_sample=True)] if size <= MAX_SYNDROME_BLOCK else []


def _overwrites(gaps: list[Gap], size: int, costs: Costs, share: float) -> list[Question]:
    """Of blocks this size, or smaller ones if too many of those would hold several changes."""
    chosen, bits = [gap[:2] for gap in gaps], fingerprint_bits(costs.size)
    doubtful = (1 - share) * spans.total(chosen) / size
    for parts in (1, 2, 4) if gaps else ():
        if can_repair(bits, size // parts, doubtful / parts, costs.margin):
            ask = BlockAsk(AskKind.FINGERPRINTS, size // parts, bits, chosen)
            return [Question(Use.OVERWRITES, ask)]
    return []


def _checks(assembly: Assembly, block_size: int, count: int) -> Question:
    bits = fingerprint_bits(assembly.size)
    return Question(
        Use.CHECKS, BlockAsk(AskKind.CHECKS, block_size, bits, assembly.gap_spans, count)
    )
