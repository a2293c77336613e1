"""What to ask the server next. This is all policy: it can change with no change of format.

Each round buys fingerprints of smaller blocks, for as long as they are expected to save more in
fetched bytes than they cost.
"""

from bisect import bisect_left
from typing import NamedTuple

from vtsync_codec.cascade import spans
from vtsync_codec.cascade.draft import Draft, Gap, Piece
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import blocks_in
from vtsync_codec.cascade.query import MAX_SYNDROME_BLOCK, BlockAsk, Kind, syndrome_bits
from vtsync_codec.source import Span

# With the opening and the missing bytes, a pull takes at most two requests more than this.
MAX_ROUNDS = 5
# A false match costs a second, careful pass. These make it rare, and then out of the question.
_MARGIN, _CAREFUL_MARGIN = 9, 24
# A round's headers, and as much again for its delay.
_ROUND_COST = 300
_MIN_BLOCK = 8
_MAX_LEVEL_BLOCKS = 1 << 20  # bounds the client's memory

# Fingerprints are bought on mere hope while they cost at most this share of fetching the bytes.
_HOPE = 0.005
_HOPE_BYTES = 200

# A long gap is sampled at a small block size, to tell dense changes from new data.
_LONG_GAP_COST = 2000
_SAMPLE_BLOCK, _SAMPLE_LENGTH = 32, 128
_MIN_SAMPLES, _MAX_SAMPLES = 4, 64
_COST_PER_SAMPLE = 2000  # one sample for so many bytes that the gap would cost to fetch
_RELATED_SHARE = 0.15

_MAX_SYNDROMES_PER_GAP = 8
# Rolling over so many bytes takes as long as one byte takes on a slow link.
_ROLLED_PER_BYTE = 2000


class Round(NamedTuple):
    syndromes: BlockAsk | None
    blocks: BlockAsk | None
    samples: BlockAsk | None


class Strategy:
    def __init__(
        self, size: int, download_size: int, block_size: int | None, careful: bool
    ) -> None:
        """`block_size` is that of the last level searched, if there was one."""
        self.margin = _CAREFUL_MARGIN if careful else _MARGIN
        self._size = size
        self._byte_cost = min(max(download_size, 1) / size, 1.0)
        self._block_size = block_size or 1 << (size - 1).bit_length()
        self._rounds = 0
        self._asked: list[Span] = []  # the spans of the last level, while syndromes can follow
        self._samples: list[tuple[int, bool]] = []  # each one's offset, and whether it was found

    def next_round(self, draft: Draft) -> Round | None:
        if self._rounds == MAX_ROUNDS or not draft.gaps:
            return None
        if not draft.pieces and self._is_new(draft.gaps[0]):
            return None
        syndromes, enough = self._syndromes(draft)
        blocks = None if enough else self._blocks(draft)
        if not blocks and not enough:
            return None
        samples = self._sample(draft) if blocks and self._rounds else None
        self._rounds += 1
        self._asked = blocks.spans if blocks else []
        self._block_size = blocks.block_size if blocks else self._block_size
        return Round(syndromes, blocks, samples)

    def note_samples(self, sampled: list[Span], found: list[Piece]) -> None:
        hits = {piece.start - piece.start % _SAMPLE_LENGTH for piece in found}
        self._samples = sorted([*self._samples, *((start, start in hits) for start, _ in sampled)])

    def tolerance(self, draft: Draft, ask: BlockAsk) -> int:
        """Repeated blocks are worth a search of the whole copy once many bytes are at stake."""
        at_stake = draft.stale.size / _ROLLED_PER_BYTE / self._byte_cost
        return (
            4 * len(draft.gaps)
            + int(at_stake / ask.block_size)
            + (ask.count // 4 if not draft.pieces else 0)
        )

    def _syndromes(self, draft: Draft) -> tuple[BlockAsk | None, bool]:
        """Syndromes for gaps that look like single edits, and whether they fill the round."""
        size = self._block_size
        if not self._asked or size > MAX_SYNDROME_BLOCK:
            return None, False
        short = [gap for gap in draft.gaps if gap.length <= _MAX_SYNDROMES_PER_GAP * size]
        short = [gap for gap in short if spans.contains(self._asked, gap.start, gap.stop)]
        lone = [gap for gap in short if gap.length <= size]
        likely = [gap for gap in lone if abs(gap.surplus) == 1]
        # Where most changes are single edits, longer gaps are several of them.
        scattered = 2 * len(likely) > len(lone) and len(likely) >= 4 and self._rounds < MAX_ROUNDS
        if scattered:
            likely = [g for g in short if g.length > size or g.surplus]
            likely = [g for g in likely if abs(g.surplus) <= blocks_in(g.length, size)]
        if not likely:
            return None, False
        chosen = [(gap.start, gap.stop) for gap in likely]
        return BlockAsk(Kind.SYNDROMES, size, syndrome_bits(size), chosen), scattered

    def _blocks(self, draft: Draft) -> BlockAsk | None:
        promising = spans.union(span for gap in draft.gaps for span in self._promising(gap, draft))
        parents = blocks_in(spans.total(promising), self._block_size)
        size = self._next_block_size(parents, len(promising), draft)
        if size is None:
            return None
        hope = _HOPE + _HOPE_BYTES / (draft.missing * self._byte_cost)
        if self._bits(parents) / 8 <= hope * size * self._byte_cost:
            promising = draft.gap_spans
        wanted = spans.union((a - a % size, min(b + -b % size, self._size)) for a, b in promising)
        count = blocks_in(spans.total(wanted), size)
        if not 0 < count <= _MAX_LEVEL_BLOCKS:
            return None
        return BlockAsk(Kind.FINGERPRINTS, size, self._bits(max(parents, count // 4)), wanted)

    def _promising(self, gap: Gap, draft: Draft) -> list[Span]:
        """The parts of a gap that the copy is likely to hold in smaller blocks."""
        reach = gap.length
        held = gap.length + gap.surplus
        if self._is_long(gap, draft) and not self._is_related(gap) and self._rounds:
            reach = self._block_size
        if -self._block_size < held and not self._is_related(gap) and draft.pieces:
            reach = min(reach, max(held, 0))
        reach = min(reach, gap.length)
        return [(gap.start, gap.start + reach), (gap.stop - reach, gap.stop)]

    def _next_block_size(self, parents: int, gaps: int, draft: Draft) -> int | None:
        """The first step of the cheapest descent, were there one change in each parent."""
        size, fingerprint = self._block_size, self._bits(parents) / 8
        if not self._rounds:
            affordable = (_HOPE * self._size * self._byte_cost + _HOPE_BYTES) / fingerprint
            count = int(min(self._size ** (1 / 3), affordable))
            first = 1 << (self._size // count).bit_length()
            if _MIN_BLOCK <= first < size // 2:
                return first
        best, least = None, parents * size * self._byte_cost
        for rounds in range(1, MAX_ROUNDS - self._rounds + 1):
            for fan_out in (2, 4, 8, 16, 32, 64):
                leaf = size // fan_out**rounds
                each_round = _ROUND_COST + 1.5 * gaps + parents * fan_out * fingerprint
                cost = rounds * each_round + parents * leaf * self._byte_cost
                if leaf >= _MIN_BLOCK and cost < least:
                    best, least = size // fan_out, cost
        return best

    def _bits(self, parents: int) -> int:
        """Enough that, of the two runs that end in each parent, none overshoots by chance."""
        return min((2 * parents).bit_length() + self.margin, fingerprint_bits(self._size))

    def _sample(self, draft: Draft) -> BlockAsk | None:
        chosen = []
        for gap in draft.gaps:
            if self._is_long(gap, draft) and len(self._samples_in(gap)) < _MIN_SAMPLES:
                count = int(gap.length * self._byte_cost) // _COST_PER_SAMPLE
                count = min(max(count, 2 * _MIN_SAMPLES), _MAX_SAMPLES)
                step = max(gap.length // count // _SAMPLE_LENGTH, 2) * _SAMPLE_LENGTH
                first = gap.start + step // 2
                starts = range(first + -first % _SAMPLE_LENGTH, gap.stop - _SAMPLE_LENGTH, step)
                chosen += [(start, start + _SAMPLE_LENGTH) for start in starts]
        if not chosen:
            return None
        return BlockAsk(Kind.FINGERPRINTS, _SAMPLE_BLOCK, self._bits(4 * len(chosen)), chosen)

    def _samples_in(self, gap: Gap) -> list[bool]:
        low, high = (bisect_left(self._samples, (edge, False)) for edge in (gap.start, gap.stop))
        return [found for _, found in self._samples[low:high]]

    def _is_long(self, gap: Gap, draft: Draft) -> bool:
        costly = gap.length * self._byte_cost >= _LONG_GAP_COST
        return not draft.pieces or (costly and gap.length >= 8 * self._block_size)

    def _is_related(self, gap: Gap) -> bool:
        samples = self._samples_in(gap)
        return len(samples) >= _MIN_SAMPLES and sum(samples) >= _RELATED_SHARE * len(samples)

    def _is_new(self, gap: Gap) -> bool:
        return len(self._samples_in(gap)) >= _MIN_SAMPLES and not self._is_related(gap)
