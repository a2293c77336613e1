"""Forecasts how much of the gaps smaller blocks would find in the copy.

A short gap holds a change or a few, and shrinks as those of the last level did. The two ends of a
long gap border on matches. For its inside, the evidence is how much the last level found in such
places. Where that was next to nothing, a few small blocks are sampled: dense changes show there,
and new data does not.
"""

from bisect import bisect_left
from math import log
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vtsync_codec.base import spans
from vtsync_codec.base.source import Span
from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.protocol.plan.costs import Costs
from vtsync_codec.protocol.plan.descent import Curve, Prospect

SAMPLE_BLOCK = 32
SAMPLE_LENGTH = 256
_MIN_SAMPLES = 8
_MAX_SAMPLES = 48
# A sample takes about 30 bytes, and is bought once for so many bytes that the insides would cost.
_COST_PER_SAMPLE = 3000
_LEAST_SAMPLED_COST = 3000
# A level that finds less than this share has found next to nothing.
_POOR_SHARE = 0.1
# What is missing goes as a power of the block size. Changes have a length, so the power declines.
_DECLINE = 0.85
_LEAST_POWER = 0.3
# Were changes spread at random, the chance that a stretch is intact would fall exponentially with
# its length. Real ones cluster, so it falls with this power of the length.
_CLUSTERED = 0.25
# A gap among dense changes costs its span, and the matches that it cuts short in the compressor.
_GAP_COST = 6
# Samples are few, and what they find compresses better than what they do not.
_SAMPLED_WORTH = 0.9
# Down to this block size, a level is cheap enough to be hopeful about.
_HOPEFUL_BLOCK = 256


class _Parts(NamedTuple):
    """The gaps by kind, less what the copy has no room for between the same two pieces."""

    short: list[Span]
    ends: list[Span]
    insides: list[Span]


class Similarity:
    def __init__(self) -> None:
        self._parts = _Parts([], [], [])
        self._block_size = 0  # that of the gaps in `_parts`
        self._short_power = 1.0
        self.inside_share = 0.0  # what the last level found of the insides
        self._inside_fan_out = 2  # how much smaller its blocks were than those before
        self._samples: dict[int, bytes] = {}  # by offset, a flag for each block that was found

    @property
    def is_poor(self) -> bool:
        return self.inside_share < _POOR_SHARE

    def note_level(self, asked: list[Span], block_size: int, assembly: Assembly) -> None:
        """Learns from a level that has just been searched for."""
        short, _, insides = self._parts if self._block_size else ([], [], asked)
        fan_out = max(self._block_size // block_size, 2) if self._block_size else 16
        still = assembly.gap_spans
        if (left := _share_within(spans.intersection(short, asked), still)) is not None:
            self._short_power = -log(max(left, 1 / fan_out), fan_out)
        if (left := _share_within(spans.intersection(insides, asked), still)) is not None:
            self.inside_share, self._inside_fan_out = 1 - left, fan_out

    def note_samples(self, sampled: list[Span], found: list[Piece]) -> None:
        blocks = {at for piece in found for at in range(piece.start, piece.stop, SAMPLE_BLOCK)}
        for start, stop in sampled:
            self._samples[start] = bytes(at in blocks for at in range(start, stop, SAMPLE_BLOCK))

    def forecast(self, assembly: Assembly, block_size: int, costs: Costs) -> list[Prospect]:
        self._parts, self._block_size = _parts_of(assembly, block_size), block_size
        short, ends, insides = self._parts
        shrunk = 2.0 ** np.arange(block_size.bit_length()) / block_size
        left = shrunk ** max(_DECLINE * self._short_power, _LEAST_POWER)
        changed_byte = costs.changed_byte(assembly)
        prospects = [
            Prospect(short, left, left, changed_byte),
            # Half of each end matches, and one block of it stays in question.
            Prospect(ends, (1 + shrunk) / 2, shrunk, changed_byte),
        ]
        for part, samples in self._by_samples(insides):
            if samples:
                sampled = _sampled_curve(samples, len(shrunk), costs.any_byte)
                left = np.maximum(sampled, shrunk**_DECLINE)
            else:
                left = np.ones(len(shrunk)) if self.to_sample(costs) else self._trend(shrunk)
            cost = costs.any_byte if self.is_poor else changed_byte
            prospects.append(Prospect(part, left, left, cost, dense=bool(samples)))
        return [prospect for prospect in prospects if prospect.spans]

    def to_sample(self, costs: Costs) -> list[Span]:
        """The samples spread evenly over the insides of the latest forecast, if those need any."""
        insides = self._parts.insides
        cost = spans.total(insides) * costs.any_byte
        if not self.is_poor or cost < _LEAST_SAMPLED_COST or self._samples_in(insides):
            return []
        count = min(max(int(cost) // _COST_PER_SAMPLE, _MIN_SAMPLES), _MAX_SAMPLES)
        # A stretch of twice a sample's length holds one that is aligned.
        stretches = spans.spread(insides, count, 2 * SAMPLE_LENGTH)
        starts = [at for a, b in stretches if (at := a + -a % SAMPLE_LENGTH) + SAMPLE_LENGTH <= b]
        enough = 2 * len(starts) >= _MIN_SAMPLES
        return [(start, start + SAMPLE_LENGTH) for start in starts] if enough else []

    @property
    def is_sampled(self) -> bool:
        return bool(self._samples_in(self._parts.insides))

    def _trend(self, shrunk: Curve) -> Curve:
        """Changes may be spread at random, or else each step finds the share that the last did."""
        share = min(max(self.inside_share, _POOR_SHARE / 2), 1 - 1 / self._inside_fan_out)
        steady = shrunk ** -log(1 - share, self._inside_fan_out)
        if self.is_poor:
            return steady
        hopeful = np.maximum(shrunk, min(_HOPEFUL_BLOCK / self._block_size, 1))
        return np.minimum(steady, (1 - share**hopeful) / (1 - share))

    def _by_samples(self, insides: list[Span]) -> list[tuple[list[Span], list[bytes]]]:
        """An inside with enough samples is judged by its own, and the others by all there are."""
        if not (everywhere := self._samples_in(insides)):
            return [(insides, [])]
        long = (span for span in insides if span[1] - span[0] > _MIN_SAMPLES * SAMPLE_LENGTH)
        own = {span: samples for span in long if (samples := self._samples_in([span], 2))}
        rest = [span for span in insides if span not in own]
        return [*(([span], samples) for span, samples in own.items()), (rest, everywhere)]

    def _samples_in(self, chosen: list[Span], strictness: int = 1) -> list[bytes]:
        """Samples that are too few to judge by count as none."""
        starts = sorted(self._samples)
        within = (starts[bisect_left(starts, a) : bisect_left(starts, b)] for a, b in chosen)
        samples = [self._samples[start] for some in within for start in some] if starts else []
        return samples if 2 * len(samples) >= strictness * _MIN_SAMPLES else []


def _parts_of(assembly: Assembly, size: int) -> _Parts:
    parts = _Parts([], [], [])
    for start, stop, left_shift, right_shift in assembly.gaps:
        held = stop - start + right_shift - left_shift
        # A copy that holds less than nothing there has moved its pieces, and may hold anything.
        reach = max(held, 0) if held > -size and assembly.pieces else stop - start
        if stop - start <= 2 * size:
            parts.short.extend(spans.ends((start, stop), reach))
        else:
            parts.ends.extend(spans.ends((start, stop), min(reach, size)))
            parts.insides.extend(spans.ends((start + size, stop - size), max(reach - size, 0)))
    return _Parts(*map(spans.union, parts))


def _share_within(part: list[Span], whole: list[Span]) -> float | None:
    return spans.total(spans.intersection(part, whole)) / spans.total(part) if part else None


def _sampled_curve(samples: list[bytes], length: int, byte_cost: float) -> Curve:
    """The share that blocks of each size leave missing, with what each new gap costs as bytes.

    Far from any prediction, a block is found only along with a neighbour.
    """
    if sum(map(any, samples)) < 2:
        return np.ones(length)  # One match may be luck.
    flags = np.frombuffer(b"".join(samples), np.bool_).reshape(len(samples), -1)
    counts = range(2, flags.shape[1] + 1)
    seen = [sliding_window_view(flags, n, axis=1).all(axis=2).mean() for n in counts]

    def intact(lengths: Curve) -> Curve:
        """The share of stretches of each length that the copy has."""
        within = np.interp(lengths, [SAMPLE_BLOCK * count for count in counts], seen)
        # Past a sample's length, the trend from half that length goes on.
        decay = seen[-1] / seen[len(seen) // 2 - 1] if seen[-1] else 0.0
        beyond = np.maximum(lengths / SAMPLE_LENGTH, 1) ** _CLUSTERED - 1
        shares: Curve = within * decay ** (beyond / (1 - 0.5**_CLUSTERED))
        return shares

    sizes = np.maximum(2.0 ** np.arange(length), SAMPLE_BLOCK)
    pairs, triples = intact(2 * sizes), intact(3 * sizes)
    found = np.minimum(2 * pairs - triples, 1) - (pairs - triples) * _GAP_COST / byte_cost / sizes
    saved: Curve = np.maximum(found, 0) * (_SAMPLED_WORTH + (1 - _SAMPLED_WORTH) * found)
    return 1 - saved
