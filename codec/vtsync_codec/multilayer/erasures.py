"""Treats a hypothesis's gaps as erasures, and solves the parity equations for their bits."""

from collections.abc import Iterator
from typing import NamedTuple

from vtsync_codec.multilayer.hypothesis import Hypothesis
from vtsync_codec.multilayer.parity import ParityCode
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.work import solving_steps


class Solutions(NamedTuple):
    """One solution, and a basis of what can be added to it. The gaps' first symbol is lowest."""

    one: int
    free: list[int]


def solve(problem: Problem, code: ParityCode, hypothesis: Hypothesis) -> Solutions | None:
    """Gaussian elimination over GF(2), or None if the equations contradict each other."""
    positions = [position for gap in hypothesis.gaps for position in range(gap.start, gap.stop)]
    unknowns = len(positions) * code.symbol_bits
    problem.work.spend(solving_steps(unknowns))
    # Below its column, each vector records which unknowns were added up to make it.
    pivots = [0] * (unknowns + problem.grid.parity_bits + 1)  # The index is a length in bits.

    free = []
    unknown = 1
    for position in positions:
        for column in code.columns(position):
            vector = column << unknowns | unknown
            while pivot := pivots[vector.bit_length()]:
                vector ^= pivot
            if vector >> unknowns:
                pivots[vector.bit_length()] = vector
            else:
                free.append(vector)
            unknown <<= 1
    solution = problem.residual_parity(hypothesis) << unknowns
    while pivot := pivots[solution.bit_length()]:
        solution ^= pivot
    return None if solution >> unknowns else Solutions(solution, free)


def fillings(
    problem: Problem, hypothesis: Hypothesis, solutions: Solutions, exact: bool
) -> Iterator[Hypothesis]:
    """The hypothesis, filled by each solution; if `exact`, only where their edits fit."""
    bits, q = problem.grid.symbol_bits, problem.grid.q
    mask, solution = (1 << bits) - 1, solutions.one
    # Modulo q > 2, the blocks' residuals add up to the sum of the missing symbols.
    total = int(problem.residual(hypothesis)[: problem.grid.layers[0].width].sum()) if q > 2 else 0
    erased = sum(gap.stop - gap.start for gap in hypothesis.gaps)
    for index in range(1 << len(solutions.free)):
        problem.work.spend(2 + erased)
        if index:  # In a Gray code, each solution is one vector away from the last.
            solution ^= solutions.free[(index & -index).bit_length() - 1]
        symbols = bytes([solution >> bits * place & mask for place in range(erased)])
        if q > 2 and (max(symbols) >= q or (sum(symbols) - total) % q):
            continue
        fixes = hypothesis.fixes
        for gap in hypothesis.gaps:
            length = gap.stop - gap.start
            filling, symbols = symbols[:length], symbols[length:]
            if exact and common_length(filling, gap.read(problem.y)) < length - gap.deletions:
                break
            fixes += (gap.fixed(filling),)
        else:
            yield Hypothesis(fixes, ())


def common_length(first: bytes, second: bytes) -> int:
    """The length of the longest common subsequence, by Hyyrö's bit-parallel method."""
    places: dict[int, int] = {}
    for place, symbol in enumerate(first):
        places[symbol] = places.get(symbol, 0) | 1 << place
    everywhere = row = (1 << len(first)) - 1
    for symbol in second:
        matched = row & places.get(symbol, 0)
        row = (row + matched | row - matched) & everywhere
    return len(first) - row.bit_count()
