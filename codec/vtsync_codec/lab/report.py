"""What a simulation counts, and the figures that follow from the counts."""

from collections import Counter
from dataclasses import dataclass, field
from math import ceil, log, sqrt

from pydantic import BaseModel

from vtsync_codec.lab.setups import Setup
from vtsync_codec.multilayer.decoder import Decoding
from vtsync_codec.multilayer.params import Params

Interval = tuple[float, float]

_Z_95 = 1.96
# Times are counted in bins that are this much apart, so that memory does not grow with trials.
_TIME_BIN = 1.01


@dataclass
class Counts:
    """Histograms of whole numbers, so the order in which batches are added makes no difference."""

    trials: int = 0
    lost: int = 0
    incomplete: int = 0
    nanoseconds: int = 0
    time_bins: Counter[int] = field(default_factory=Counter)
    # A key is a step and the size of its list.
    list_sizes: Counter[tuple[int, int]] = field(default_factory=Counter)

    def record(self, x: bytes, decoding: Decoding, nanoseconds: int) -> None:
        self.trials += 1
        self.lost += not any(x == candidate.tobytes() for candidate in decoding.candidates)
        self.incomplete += not decoding.complete
        self.nanoseconds += nanoseconds
        self.time_bins[ceil(log(nanoseconds or 1, _TIME_BIN))] += 1
        self.list_sizes.update(enumerate(decoding.list_sizes))

    def add(self, other: "Counts") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)

    def sizes_after(self, step: int) -> dict[int, int]:
        return {size: count for (at, size), count in sorted(self.list_sizes.items()) if at == step}


class Report(BaseModel):
    """The paper's columns. With other than two layers, L3 and L4 are those of the last layer."""

    params: Params
    length: int
    edits: int
    mixed: bool
    seed: int
    trials: int
    lost: int
    incomplete: int
    rate: float
    mean_l1: float
    mean_l3: float
    mean_l4: float
    mean_l6: float
    max_l6: int
    p_ambiguous: float
    mean_decode_seconds: float
    p999_decode_seconds: float
    max_decode_seconds: float
    intervals: dict[str, Interval]  # Each named figure has its 95% interval.
    l6_counts: dict[int, int]


def report(setup: Setup, seed: int, counts: Counts) -> Report:
    last_locate = 2 * len(setup.params.layers) - 2
    final = counts.sizes_after(last_locate + 3)
    ambiguous = sum(count for size, count in final.items() if size > 1)
    means = {
        "mean_l1": _mean(counts.sizes_after(0)),
        "mean_l3": _mean(counts.sizes_after(last_locate)),
        "mean_l4": _mean(counts.sizes_after(last_locate + 1)),
        "mean_l6": _mean(final),
    }
    intervals = {name: (mean - margin, mean + margin) for name, (mean, margin) in means.items()}
    return Report(
        params=setup.params,
        length=setup.length,
        edits=setup.edits,
        mixed=setup.mixed,
        seed=seed,
        trials=counts.trials,
        lost=counts.lost,
        incomplete=counts.incomplete,
        rate=setup.rate,
        **{name: mean for name, (mean, _) in means.items()},
        max_l6=max(final),
        p_ambiguous=ambiguous / counts.trials,
        mean_decode_seconds=counts.nanoseconds / counts.trials / 1e9,
        p999_decode_seconds=_TIME_BIN ** _quantile(counts.time_bins, 0.999) / 1e9,
        max_decode_seconds=_TIME_BIN ** max(counts.time_bins) / 1e9,
        intervals=intervals | {"p_ambiguous": wilson_interval(ambiguous, counts.trials)},
        l6_counts=final,
    )


def wilson_interval(hits: int, trials: int) -> Interval:
    """A 95% interval for a probability, which stays sound when there are few hits or none."""
    margin = _Z_95 * sqrt(hits * (trials - hits) / trials + _Z_95**2 / 4)
    centre, scale = hits + _Z_95**2 / 2, trials + _Z_95**2
    return (centre - margin) / scale if hits else 0.0, min((centre + margin) / scale, 1.0)


def _mean(histogram: dict[int, int]) -> tuple[float, float]:
    """The mean, and the half-width of its 95% interval."""
    trials = sum(histogram.values())
    mean = sum(value * count for value, count in histogram.items()) / trials
    squares = sum((value - mean) ** 2 * count for value, count in histogram.items())
    return mean, _Z_95 * sqrt(squares / max(trials - 1, 1) / trials)


def _quantile(histogram: Counter[int], share: float) -> int:
    rank = ceil(share * histogram.total())
    for value in sorted(histogram):
        rank -= histogram[value]
        if rank <= 0:
            break
    return value
