"""Step 5: fill the chunks that peeling left open, from parity or else by guessing."""

from collections.abc import Iterable, Iterator

from vtsync_codec.multilayer.erasures import fillings, solve
from vtsync_codec.multilayer.guesses import guesses, has_two_edits_left
from vtsync_codec.multilayer.hypothesis import Hypothesis, Splice, Splices
from vtsync_codec.multilayer.peel import peel_one
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.work import GUESS_STEPS, sifting_steps, solving_steps

# A narrow search passes over a hypothesis whose guesses cost more than this, times its breadth.
_STEPS_PER_BREADTH = 10_000


def resolve(
    problem: Problem, hypotheses: Iterable[Hypothesis], breadth: int | None
) -> Iterator[Hypothesis]:
    """Hypotheses without gaps. The full search fills a gap only as far as its edits explain.

    A narrow search takes whatever the parity gives, and so need not count a burst's edits right.
    """
    guess_steps = GUESS_STEPS + solving_steps(problem.grid.parity_bits)
    most_guesses = breadth and max(_STEPS_PER_BREADTH * breadth // guess_steps, 1)
    for hypothesis in hypotheses:
        if not hypothesis.gaps:
            yield hypothesis
        elif not most_guesses or _total_guesses(problem, hypothesis) <= most_guesses:
            yield from _resolve(problem, hypothesis, breadth is None, set())


def _resolve(
    problem: Problem, hypothesis: Hypothesis, exact: bool, seen: set[Splices]
) -> Iterator[Hypothesis]:
    if not hypothesis.gaps:
        yield hypothesis
        return
    gap = min(hypothesis.gaps, key=lambda gap: _guess_count(problem, gap))
    most_freedom = _solutions_worth_a_guess(problem, hypothesis, gap).bit_length() - 1
    if problem.grid.parity and _shortfall(problem, hypothesis) <= most_freedom:
        if (solutions := solve(problem, problem.grid.parity, hypothesis)) is None:
            return
        if len(solutions.free) <= most_freedom:
            yield from fillings(problem, hypothesis, solutions, exact)
            return
    last_layer = len(problem.grid.layers) - 1
    for guess in guesses(problem, hypothesis, gap, seen):
        if peeled := peel_one(problem, last_layer, guess):
            yield from _resolve(problem, peeled, exact, seen)


def _solutions_worth_a_guess(problem: Problem, hypothesis: Hypothesis, gap: Splice) -> int:
    """How many solutions can be checked for the cost of guessing an edit, and solving each time."""
    length, symbols = gap.stop - gap.start, 2 if gap.insertions else problem.grid.q
    if has_two_edits_left(hypothesis):
        return 1 + sifting_steps(length, symbols) // (2 + length)
    return (length + 1) * (symbols - 1) * (4 + problem.grid.parity_bits // 2)


def _guess_count(problem: Problem, gap: Splice) -> int:
    """About how many guesses leave the gap with one edit for peeling, or close it."""
    places = gap.stop - gap.start + 1
    guessed = max(gap.deletions + gap.insertions - 1, 1)
    return int(places**guessed * (problem.grid.q - 1) ** max(guessed - gap.insertions, 0))


def _total_guesses(problem: Problem, hypothesis: Hypothesis) -> int:
    """About how many guesses close enough gaps for the parity to fill the rest."""
    total, shortfall = 1, _shortfall(problem, hypothesis)
    for count, gap in sorted((_guess_count(problem, gap), gap) for gap in hypothesis.gaps):
        if shortfall >= problem.grid.symbol_bits:
            total *= count
            shortfall -= (gap.stop - gap.start) * problem.grid.symbol_bits
    return total


def _shortfall(problem: Problem, hypothesis: Hypothesis) -> int:
    """How many more bits are erased than there are parity checks."""
    erased = sum(gap.stop - gap.start for gap in hypothesis.gaps)
    return erased * problem.grid.symbol_bits - problem.grid.parity_bits
