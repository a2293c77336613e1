"""Treats a draft's gaps as erasures, and solves the parity equations for their bits."""

from collections.abc import Iterator
from typing import NamedTuple

from vtsync_codec.multilayer.draft import Draft
from vtsync_codec.multilayer.parity import ParityCode
from vtsync_codec.multilayer.problem import Problem


class Solutions(NamedTuple):
    """One solution, and a basis of what can be added to it. The gaps' first symbol is lowest."""

    one: int
    free: list[int]


def solve(problem: Problem, code: ParityCode, draft: Draft) -> Solutions | None:
    """Gaussian elimination over GF(2), or None if the equations contradict each other."""
    positions = [position for gap in draft.gaps for position in range(gap.start, gap.stop)]
    unknowns = len(positions) * code.symbol_bits
    problem.work.spend(10 + 4 * unknowns + unknowns * unknowns // 32)
    # Below its column, each vector records which unknowns were added up to make it.
    pivots: dict[int, int] = {}

    def reduce(vector: int) -> int:
        while (pivot := pivots.get(vector.bit_length())) is not None:
            vector ^= pivot
        return vector

    free = []
    unknown = 1
    for position in positions:
        for column in code.columns(position):
            vector = reduce(column << unknowns | unknown)
            if vector >> unknowns:
                pivots[vector.bit_length()] = vector
            else:
                free.append(vector)
            unknown <<= 1
    solution = reduce(problem.owed_parity(draft) << unknowns)
    return None if solution >> unknowns else Solutions(solution, free)


def fillings(problem: Problem, draft: Draft, solutions: Solutions) -> Iterator[Draft]:
    """The draft with its gaps filled, for each solution that the gaps' edits can explain."""
    bits, q = problem.grid.symbol_bits, problem.grid.q
    mask, solution = (1 << bits) - 1, solutions.one
    for index in range(1 << len(solutions.free)):
        if index:  # a Gray code: each solution is one vector away from the last
            solution ^= solutions.free[(index & -index).bit_length() - 1]
        fixes, rest = draft.fixes, solution
        for gap in draft.gaps:
            length = gap.stop - gap.start
            problem.work.spend(2 + length)
            symbols = bytes([rest >> bits * place & mask for place in range(length)])
            rest >>= bits * length
            text = problem.y[gap.y_start : gap.y_stop] if gap.text is None else gap.text
            if max(symbols) >= q or _common_length(symbols, text) < length - gap.deletions:
                break
            fixes += (gap.fixed(symbols),)
        else:
            yield Draft(fixes, ())


def _common_length(first: bytes, second: bytes) -> int:
    """The length of the longest common subsequence, by Hyyrö's bit-parallel method."""
    places: dict[int, int] = {}
    for place, symbol in enumerate(first):
        places[symbol] = places.get(symbol, 0) | 1 << place
    everywhere = row = (1 << len(first)) - 1
    for symbol in second:
        matched = row & places.get(symbol, 0)
        row = (row + matched | row - matched) & everywhere
    return len(first) - row.bit_count()
