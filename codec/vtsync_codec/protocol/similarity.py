"""Judges whether the inside of a gap holds more of the copy, or is new data.

The two ends of a gap border on matches, and nearly always repay a closer look. For what lies
between, the evidence is how much the last level found in such places. Where that was next to
nothing, a few small blocks are sampled: dense changes show there, and new data does not.
"""

from bisect import bisect_left

from vtsync_codec.base import spans
from vtsync_codec.base.source import Span
from vtsync_codec.cascade.assembly import Assembly, Gap, Piece

SAMPLE_BLOCK = 32
_SAMPLE_LENGTH = 4 * SAMPLE_BLOCK  # a run long enough to be believed wherever it is found
_MIN_SAMPLES, _MAX_SAMPLES = 4, 64
# A gap gets a sample, of about 10 bytes, for each so many that fetching it would take.
_COST_PER_SAMPLE = 2000
# The share found that counts as next to nothing. It is assumed of a gap too short to sample.
_POOR_SHARE = 0.05


class Similarity:
    def __init__(self, byte_cost: float) -> None:
        self._byte_cost = byte_cost
        self._insides: list[Span] = []
        self._last_share = 1.0
        self._samples: list[tuple[int, bool]] = []  # each one's offset, and whether it was found

    @property
    def is_poor(self) -> bool:
        return self._last_share < _POOR_SHARE

    def note_asked(self, asked: list[Span], parent_size: int) -> None:
        self._insides = spans.union((a + parent_size, b - parent_size) for a, b in asked)

    def note_outcome(self, assembly: Assembly) -> None:
        if not assembly.pieces:
            self._last_share = 0.0
        elif self._insides:
            missed = spans.total(spans.intersection(self._insides, assembly.gap_spans))
            self._last_share = 1 - missed / spans.total(self._insides)

    def note_samples(self, sampled: list[Span], found: list[Piece]) -> None:
        hits = {piece.start - piece.start % _SAMPLE_LENGTH for piece in found}
        self._samples = sorted([*self._samples, *((start, start in hits) for start, _ in sampled)])

    def share(self, gap: Gap, assembly: Assembly) -> float:
        """How much of the gap's inside smaller blocks are likely to find."""
        if samples := self._samples_in(gap):
            return sum(samples) / len(samples)
        return 0.0 if self._needs_samples(gap, assembly) else max(self._last_share, _POOR_SHARE)

    def is_new(self, gap: Gap) -> bool:
        samples = self._samples_in(gap)
        return bool(samples) and not any(samples)

    def to_sample(self, assembly: Assembly) -> list[Span]:
        chosen = []
        for gap in assembly.gaps:
            if self._needs_samples(gap, assembly) and not self._samples_in(gap):
                count = int(gap.length * self._byte_cost) // _COST_PER_SAMPLE
                count = min(max(count, 2 * _MIN_SAMPLES), _MAX_SAMPLES)
                step = max(gap.length // count // _SAMPLE_LENGTH, 2) * _SAMPLE_LENGTH
                first = gap.start + step // 2
                starts = range(first + -first % _SAMPLE_LENGTH, gap.stop - _SAMPLE_LENGTH, step)
                chosen += [(start, start + _SAMPLE_LENGTH) for start in starts]
        return chosen

    def _needs_samples(self, gap: Gap, assembly: Assembly) -> bool:
        costly = gap.length * self._byte_cost >= _COST_PER_SAMPLE
        return self.is_poor and (costly or not assembly.pieces)

    def _samples_in(self, gap: Gap) -> list[bool]:
        """Whether each was found. Too few to judge by count as none."""
        low, high = (bisect_left(self._samples, (edge, False)) for edge in (gap.start, gap.stop))
        return [found for _, found in self._samples[low:high]] if high - low >= _MIN_SAMPLES else []
