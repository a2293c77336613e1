"""Chooses the next level: the first step of the cheapest way down, given a forecast."""

from functools import cache
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base import spans
from vtsync_codec.base.arrays import Flags, Numbers
from vtsync_codec.base.source import Span
from vtsync_codec.protocol.plan.costs import SPAN_COST, Costs

# A curve holds a share for each block size up to that of the gaps, by its logarithm.
Curve = NDArray[np.float64]
Cost = TypeVar("Cost", float, Curve)

# A pull takes at most these rounds, the opening, and one request for the missing bytes.
MAX_ROUNDS = 5
MIN_BLOCK = 16
# The headers of a round take this many bytes.
_ROUND_COST = 180
# A round's wait counts as a share of what is still to be sent, which grows by this much each round.
_ROUND_SHARE = 0.015
_MAX_STEPS = 4
_MAX_STEP_LOG = 8


class Prospect(NamedTuple):
    """Some parts of the gaps, and what a level of each block size is expected to leave of them."""

    spans: list[Span]
    missing: Curve
    unsettled: Curve  # what a further level would have to cover
    byte_cost: float
    dense: bool = False  # whether its matches are short, and far from any prediction


class Descent(NamedTuple):
    saving: float  # over fetching all of the prospects now
    block_size: int = 0
    chosen: tuple[Prospect, ...] = ()


def with_rounds(cost: Cost, rounds: int, done: int) -> Cost:
    waits = sum(range(done + 1, done + rounds + 1))
    return cost * (1 + _ROUND_SHARE * waits) + _ROUND_COST * rounds


def cheapest_descent(
    prospects: list[Prospect], costs: Costs, done: int, most_blocks: int
) -> Descent:
    at_once = sum(spans.total(each.spans) * each.byte_cost for each in prospects)
    best = Descent(0)
    for steps in range(1, min(MAX_ROUNDS - done, _MAX_STEPS) + 1) if prospects else ():
        plans = _plans(len(prospects[0].missing) - 1, steps)
        if not len(plans):
            break
        outcomes = (_costs(prospect, plans, costs, most_blocks) for prospect in prospects)
        each_cost, joins = zip(*outcomes, strict=True)
        total = with_rounds(np.sum(each_cost, axis=0), steps, done)
        total[~np.any(joins, axis=0)] = np.inf
        at = int(total.argmin())
        if at_once - total[at] > best.saving:
            chosen = tuple(p for p, join in zip(prospects, joins, strict=True) if join[at])
            best = Descent(at_once - total[at], 1 << int(plans[at, 0]), chosen)
    return best


@cache
def _plans(log: int, steps: int) -> Numbers:
    """Each row is the logarithms of a plan's block sizes."""
    below = range(log - 1, max(log - 1 - steps * _MAX_STEP_LOG, MIN_BLOCK.bit_length() - 2), -1)
    return np.array(list(combinations(below, steps)), np.int64).reshape(-1, steps)


def _costs(
    prospect: Prospect, plans: Numbers, costs: Costs, most_blocks: int
) -> tuple[Curve, Flags]:
    """The least that the prospect costs under each plan, and whether it then takes the first step.

    It may join a plan late, and leave it early.
    """
    total, steps = spans.total(prospect.spans), plans.shape[1]
    least, joins = np.full(len(plans), total * prospect.byte_cost), np.zeros(len(plans), np.bool_)
    for first in range(steps):
        spent, covered = np.zeros(len(plans)), np.full(len(plans), float(total))
        for logs in plans.T[first:]:
            count = covered / 2.0**logs
            bits = np.log2(count / 2 + 1) + costs.margin + 1
            spent += np.where(count > most_blocks, np.inf, count * bits / 8)
            spent += SPAN_COST * len(prospect.spans)
            covered = total * prospect.unsettled[logs]
            cost = spent + total * prospect.missing[logs] * prospect.byte_cost
            joins = np.where(cost < least, first == 0, joins)
            least = np.minimum(cost, least)
    return least, joins
