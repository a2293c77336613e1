"""Questions that spare a descent, for changes of a known form."""

from enum import Enum, auto
from math import log
from statistics import fmean
from typing import NamedTuple, Self

from vtsync_codec.base import spans
from vtsync_codec.base.source import Span
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.cascade.assembly import Assembly, Gap, Piece
from vtsync_codec.cascade.clues import block_offsets
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.in_place import can_repair
from vtsync_codec.cascade.lines import MAX_LINE
from vtsync_codec.protocol.plan.costs import SPAN_COST, Costs, block_size_for
from vtsync_codec.protocol.plan.descent import with_rounds
from vtsync_codec.protocol.wire import asks
from vtsync_codec.protocol.wire.answers import Answer
from vtsync_codec.protocol.wire.asks import AskKind, BlockAsk

# Only gaps of at most so many blocks are tried for single edits, or for overwritten bytes.
_MAX_EDITED_BLOCKS = 8
_MAX_OVERWRITTEN_BLOCKS = 64
# Single edits are worth asking about if one gap in so many looks like one.
_GAPS_PER_LONE_EDIT = 8
# One block in so many of a level is also asked for whole, to see whether bytes were overwritten.
_BLOCKS_PER_PROBE = 48
_MIN_PROBES = 16
_MAX_PROBES = 48
_GAP_PROBES = 6
_PAYING_SHARE = 0.4
_PAYING_COUNT = 2
_CHECKED_BLOCK = 32
_PAGE = 4096
# Checks are asked for this many times the changes expected, since one may touch two blocks.
_CHECKS_SLACK = 1.5
# Damage is sought at so many block sizes, each with checks for at least so many false blocks.
_DAMAGE_SIZES = 4
_FALSE_BLOCKS = 8
_LINE_SAMPLE = 512
_LINE_SAMPLE_MARGIN = 6
# A line that costs fewer bytes than this to fetch is not worth a fingerprint.
_LEAST_LINE_COST = 7
# A line's length takes about this many bits.
_LENGTH_BITS = 5


class ClueKind(Enum):
    """The clue that an answer makes."""

    SYNDROMES = auto()
    OVERWRITES = auto()
    CHECKS = auto()
    LINES = auto()
    LEVEL = auto()
    COST = auto()


class Question(NamedTuple):
    kind: ClueKind
    ask: BlockAsk
    is_sample: bool = False


class SampleStats(NamedTuple):
    """How many samples of one kind were bought, and how many of their bytes the copy has."""

    samples: int = 0
    covered: int = 0
    found: int = 0

    @property
    def share(self) -> float:
        return self.found / max(self.covered, 1)

    @property
    def pays(self) -> bool:
        return self.share >= _PAYING_SHARE and self.samples >= _PAYING_COUNT

    @classmethod
    def of(cls, answer: Answer, found: list[Piece]) -> Self:
        covered = int((answer.stops - answer.starts).sum())
        return cls(len(answer.starts), covered, sum(piece.stop - piece.start for piece in found))


def single_edits(
    assembly: Assembly, asked: list[Span], size: int, costs: Costs, overwrites: SampleStats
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
    """Asks about the blocks that look like one edit, unless they are few enough to be chance."""
    if not _has_lone_edits(assembly):
        return []
    gaps = _repairable(assembly, asked, size, 1)
    return _syndromes([gap for gap in gaps if abs(gap.surplus) == 1], size)


def probe_gaps(assembly: Assembly, size: int) -> list[Question]:
    """Tests whether blocks that are missing alone have one byte overwritten, if few have moved."""
    lone = [gap[:2] for gap in assembly.gaps if gap.length == size and not gap.surplus]
    moved = sum(bool(gap.surplus) for gap in assembly.gaps)
    if len(lone) < max(4 * _GAP_PROBES, 2 * moved):
        return []
    return _probe(assembly, size, lone[:: len(lone) // _GAP_PROBES])


def probe_level(assembly: Assembly, level: BlockAsk) -> list[Question]:
    """Tests some of a level's blocks for overwritten bytes, before any is known to be missing."""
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
    if moved or size < _PAGE or missing > min(asks.MAX_READ, 4 * assembly.size // 5):
        return []
    changes = -log(1 - missing / assembly.size) * assembly.size / size  # were they spread at random
    if (checks := 2 * int(_CHECKS_SLACK * changes + 2) + 1) > asks.MAX_CHECKS:
        return []
    fine = _CHECKED_BLOCK << (missing > _CHECKED_BLOCK * asks.LIMITS[2].blocks)
    return [_checks(assembly, each, checks) for each in (fine, _PAGE) if each < size]


def locate_damage(assembly: Assembly, allowance: float) -> list[Question]:
    """Finds a false match. If it spoilt too many small blocks, the checks of larger ones show it.

    A change that recurs, as in each page of a database, goes unseen in all its places at once. So
    there are as many checks as `allowance` bytes pay for.
    """
    affordable = int(8 * allowance / fingerprint_bits(assembly.size) / _DAMAGE_SIZES)
    count = min(max(affordable, 2 * _FALSE_BLOCKS) | 1, asks.MAX_CHECKS)
    fitting = block_size_for(assembly.size, asks.LIMITS[2].blocks)
    finest = max(fitting, _CHECKED_BLOCK if assembly.size <= asks.MAX_READ else asks.INDEXED_BLOCK)
    sizes = (finest * _FALSE_BLOCKS**step for step in range(_DAMAGE_SIZES))
    return [_checks(assembly, size, count) for size in sizes if size <= asks.MAX_BLOCK]


def probe_lines(assembly: Assembly, sampled: list[Span], costs: Costs) -> list[Question]:
    """Samples lines, if the copy has lines that are worth more than their fingerprints."""
    stale = assembly.stale
    places = (start * stale.size // assembly.size for start, _ in sampled)
    seen = stale.read_many([(at, min(at + _LINE_SAMPLE, stale.size)) for at in places])
    lengths = [len(line) + 1 for data in seen for line in bytes(data).split(b"\n")]
    in_lines = sum(length for length in lengths if length <= MAX_LINE)
    if 4 * in_lines < 3 * sum(lengths) or fmean(lengths) * costs.any_byte < _LEAST_LINE_COST:
        return []
    chosen = [(start, min(start + _LINE_SAMPLE, assembly.size)) for start, _ in sampled[::3]]
    bits = min(stale.size.bit_length() + _LINE_SAMPLE_MARGIN, asks.MAX_LINE_BITS)
    return [Question(ClueKind.LINES, BlockAsk(AskKind.LINES, 1, bits, chosen), is_sample=True)]


def lines(
    assembly: Assembly, costs: Costs, sampled: SampleStats, to_beat: float
) -> Question | None:
    """Asks for the lines of all the gaps, if the samples say that they save more than blocks."""
    if not sampled.found:
        return None
    length = sampled.covered / sampled.samples
    count = assembly.missing / length
    # Any line of the object may be mistaken for any line of the copy.
    pairs = int(count * assembly.stale.size / length)
    bits = min(pairs.bit_length() + costs.margin, asks.MAX_LINE_BITS)
    whole, share = assembly.missing * costs.any_byte, sampled.share
    per_line = (bits + _LENGTH_BITS) / 8 + share * (1 - share) * SPAN_COST
    if whole - with_rounds(count * per_line + (1 - share) * whole, 1, 0) <= to_beat:
        return None
    return Question(ClueKind.LINES, BlockAsk(AskKind.LINES, 1, bits, assembly.gap_spans))


def _has_lone_edits(assembly: Assembly) -> bool:
    lone = sum(abs(gap.surplus) == 1 for gap in assembly.gaps)
    return _GAPS_PER_LONE_EDIT * lone >= len(assembly.gaps)


def _repairable(assembly: Assembly, asked: list[Span], size: int, most_blocks: int) -> list[Gap]:
    longest = most_blocks * size if size <= asks.MAX_SYNDROME_BLOCK else 0
    short = (gap for gap in assembly.gaps if gap.length <= longest)
    return [gap for gap in short if spans.contains(asked, gap.start, gap.stop)]


def _syndromes(gaps: list[Gap], size: int) -> list[Question]:
    ask = BlockAsk(AskKind.SYNDROMES, size, asks.syndrome_bits(size), [gap[:2] for gap in gaps])
    return [Question(ClueKind.SYNDROMES, ask)] if gaps else []


def _probe(assembly: Assembly, size: int, blocks: list[Span]) -> list[Question]:
    ask = BlockAsk(AskKind.FINGERPRINTS, size, fingerprint_bits(assembly.size), blocks)
    return (
        [Question(ClueKind.OVERWRITES, ask, is_sample=True)]
        if size <= asks.MAX_SYNDROME_BLOCK
        else []
    )


def _overwrites(gaps: list[Gap], size: int, costs: Costs, share: float) -> list[Question]:
    """Asks about blocks of this size, or smaller ones if too many would hold several changes."""
    chosen, bits = [gap[:2] for gap in gaps], fingerprint_bits(costs.size)
    doubtful = (1 - share) * spans.total(chosen) / size
    for parts in (1, 2, 4) if gaps else ():
        if can_repair(bits, size // parts, doubtful / parts, costs.margin):
            ask = BlockAsk(AskKind.FINGERPRINTS, size // parts, bits, chosen)
            return [Question(ClueKind.OVERWRITES, ask)]
    return []


def _checks(assembly: Assembly, size: int, count: int) -> Question:
    ask = BlockAsk(AskKind.CHECKS, size, fingerprint_bits(assembly.size), assembly.gap_spans, count)
    return Question(ClueKind.CHECKS, ask)
