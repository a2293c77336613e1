"""What to ask the server next. This is all policy: it can change with no change of format.

Each round buys fingerprints of smaller blocks, for as long as they are expected to save more in
fetched bytes than they cost. All costs are in bytes on the wire.
"""

from itertools import product
from typing import NamedTuple

from vtsync_codec.base import spans
from vtsync_codec.base.source import Span
from vtsync_codec.cascade.assembly import Assembly, Gap
from vtsync_codec.cascade.clues import ROLLED_PER_BYTE
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import blocks_in
from vtsync_codec.protocol.query import MAX_SYNDROME_BLOCK, BlockAsk, Kind, syndrome_bits
from vtsync_codec.protocol.similarity import SAMPLE_BLOCK, Similarity

# A pull takes these, the opening, and one request for the missing bytes.
_MAX_ROUNDS = 5
# A false match costs a second, careful pass. These make it rare, and then out of the question.
_MARGIN, _CAREFUL_MARGIN = 10, 24

_ROUND_COST = 300  # its headers, and as much again for its delay
_SPAN_COST = 1.5
# Bytes fetched against their context weigh about this share of what they do in a download.
_CONTEXT_GAIN = 0.75
# A mostly empty object compresses to nothing, but its changes lie where it is not empty.
_MIN_BYTE_COST = 0.05
_FAN_OUTS = (2, 4, 8, 16, 32, 64)
_BLIND_FAN_OUT = 16
_MIN_BLOCK = 8
# Larger blocks would save a few kilobytes in a gigabyte, and leave much of it to search again.
_MAX_FIRST_BLOCK = 1 << 19
_MAX_LEVEL_BLOCKS = 1 << 20  # bounds the client's memory

# Without evidence of a match, fingerprints may cost this share of a fetch, plus these bytes.
_PROBE_SHARE, _PROBE_BYTES = 0.005, 200
_MAX_SYNDROMES_PER_GAP = 8


class Round(NamedTuple):
    syndromes: BlockAsk | None = None
    blocks: BlockAsk | None = None
    samples: BlockAsk | None = None


class Strategy:
    def __init__(
        self, size: int, download_size: int, block_size: int | None, *, careful: bool
    ) -> None:
        """`block_size` is that of the last level searched, if there was one."""
        self.margin = _CAREFUL_MARGIN if careful else _MARGIN
        self._size = size
        # What fetching costs: for any byte of the object, and for one next to a change.
        self._mean_cost = _CONTEXT_GAIN * min(max(download_size, 1) / size, 1)
        self._byte_cost = max(self._mean_cost, _MIN_BYTE_COST)
        self._block_size = block_size or 1 << (size - 1).bit_length()
        self._rounds = 0
        self._asked: list[Span] = []  # the last round's blocks, whose fingerprints are at hand
        self.similarity = Similarity(self._mean_cost)

    def next_round(self, assembly: Assembly) -> Round | None:
        if self._rounds:
            self.similarity.note_outcome(assembly)
        unrelated = not assembly.pieces and self.similarity.is_new(assembly.gaps[0])
        if self._rounds == _MAX_ROUNDS or not assembly.gaps or unrelated:
            return None
        plan = self._syndromes_alone(assembly) or self._descent(assembly)
        self._rounds += 1
        self._asked = plan.blocks.spans if plan and plan.blocks else []
        self.similarity.note_asked(self._asked, self._block_size if assembly.pieces else 0)
        if plan and plan.blocks:
            self._block_size = plan.blocks.block_size
        return plan

    def tolerance(self, assembly: Assembly, ask: BlockAsk) -> int:
        """Repeated blocks are worth a search of the whole copy once many bytes are at stake."""
        return int(assembly.stale.size / ROLLED_PER_BYTE / self._byte_cost / ask.block_size)

    def _syndromes_alone(self, assembly: Assembly) -> Round | None:
        """Where most changes are single edits, so are the rest, and syndromes spare a descent."""
        size, gaps = self._block_size, self._repairable(assembly, _MAX_SYNDROMES_PER_GAP)
        lone = [abs(gap.surplus) == 1 for gap in gaps if gap.length <= size]
        if sum(lone) <= max(len(lone) // 2, 2):
            return None
        # Within one block, edits that cancel out are two or more.
        gaps = [gap for gap in gaps if gap.surplus or gap.length > size]
        gaps = [gap for gap in gaps if abs(gap.surplus) <= blocks_in(gap.length, size)]
        most = 2 * sum(gap.length for gap in gaps) > assembly.missing
        return Round(self._syndromes(gaps)) if most else None

    def _repairable(self, assembly: Assembly, most_blocks: int) -> list[Gap]:
        longest = most_blocks * self._block_size if self._block_size <= MAX_SYNDROME_BLOCK else 0
        short = (gap for gap in assembly.gaps if gap.length <= longest)
        return [gap for gap in short if spans.contains(self._asked, gap.start, gap.stop)]

    def _syndromes(self, gaps: list[Gap]) -> BlockAsk | None:
        size, chosen = self._block_size, [(gap.start, gap.stop) for gap in gaps]
        return BlockAsk(Kind.SYNDROMES, size, syndrome_bits(size), chosen) if gaps else None

    def _descent(self, assembly: Assembly) -> Round | None:
        singles = self._syndromes([g for g in self._repairable(assembly, 1) if abs(g.surplus) == 1])
        sampled = self.similarity.to_sample(assembly) if self._rounds < _MAX_ROUNDS - 1 else []
        samples = self._fingerprints(sampled, SAMPLE_BLOCK, 4 * len(sampled))
        # The block size and the spans depend on each other, so a first guess is refined.
        wanted = self._wanted(assembly, self._block_size // 2)
        size = self._blind_block_size() or self._next_block_size(wanted)
        if size:
            wanted = self._wanted(assembly, size)
        if not size or not (wanted or samples):
            return None
        parents = blocks_in(spans.total(wanted), self._block_size)
        return Round(singles, self._fingerprints(wanted, size, parents), samples)

    def _fingerprints(self, wanted: list[Span], size: int, parents: int) -> BlockAsk | None:
        count = blocks_in(spans.total(wanted), size)
        if not 0 < count <= _MAX_LEVEL_BLOCKS:
            return None
        return BlockAsk(Kind.FINGERPRINTS, size, self._bits(max(parents, count // 8)), wanted)

    def _wanted(self, assembly: Assembly, size: int) -> list[Span]:
        """The parts of the gaps where blocks of this size should repay their fingerprints."""
        size = max(size, 1)
        per_byte = self._bits(assembly.missing // self._block_size) / 8 / size
        if per_byte * assembly.missing <= self._allowance(assembly.missing):
            return assembly.gap_spans
        wanted = []
        for gap in assembly.gaps:
            pays = self.similarity.share(gap, assembly) * self._byte_cost >= per_byte
            reach = gap.length if pays else self._block_size
            held = gap.length + gap.surplus
            # No more can match than the copy holds between the same two pieces.
            if held > -self._block_size:
                reach = min(reach, max(held, 0))
            wanted += spans.ends((gap.start, gap.stop), reach)
        return spans.union(
            (a - a % size, min(b + -b % size, self._size)) for a, b in wanted if a < b
        )

    def _blind_block_size(self) -> int | None:
        """While nothing says how dense the changes are, take long steps that cost little."""
        if not self._rounds:
            count = max(round(self._size ** (1 / 3)), blocks_in(self._size, _MAX_FIRST_BLOCK // 2))
        elif self.similarity.is_poor:
            count = _BLIND_FAN_OUT * blocks_in(self._size, self._block_size)
        else:
            return None
        affordable = int(8 * self._allowance(self._size) / self._bits(count // 8))
        count = min(count, affordable, _MAX_LEVEL_BLOCKS)
        size = 1 << (self._size // count - 1).bit_length()
        return size if _MIN_BLOCK <= size < self._block_size // 2 else None

    def _next_block_size(self, wanted: list[Span]) -> int | None:
        """The first step of the cheapest descent, were there one change in each parent block."""
        size = self._block_size
        parents = blocks_in(spans.total(wanted), size)
        fingerprint = self._bits(parents) / 8
        best, least = None, parents * size * self._byte_cost
        for rounds, fan_out in product(range(1, _MAX_ROUNDS - self._rounds + 1), _FAN_OUTS):
            leaf = size // fan_out**rounds
            each_round = _ROUND_COST + _SPAN_COST * len(wanted) + parents * fan_out * fingerprint
            cost = rounds * each_round + parents * leaf * self._byte_cost
            if leaf >= _MIN_BLOCK and parents * fan_out <= _MAX_LEVEL_BLOCKS and cost < least:
                best, least = size // fan_out, cost
        return best

    def _allowance(self, missing: int) -> float:
        return _PROBE_SHARE * missing * self._mean_cost + _PROBE_BYTES

    def _bits(self, parents: int) -> int:
        """Enough that, of the two runs that end in each parent, none overshoots by chance."""
        return min((2 * parents).bit_length() + self.margin, fingerprint_bits(self._size))
