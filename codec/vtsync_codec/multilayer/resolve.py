"""Step 5: fill the chunks that peeling left open, from parity or else by guessing."""

from collections.abc import Iterable, Iterator

from vtsync_codec.multilayer.erasures import fillings, solve, solving_steps
from vtsync_codec.multilayer.hypothesis import Hypothesis, Patch, Patches
from vtsync_codec.multilayer.peel import peel
from vtsync_codec.multilayer.problem import Problem

# A narrow search passes over a hypothesis whose guesses cost more than this, times its breadth.
_STEPS_PER_BREADTH = 10_000
_GUESS_STEPS = 40


def resolve(
    problem: Problem, hypotheses: Iterable[Hypothesis], breadth: int | None
) -> Iterator[Hypothesis]:
    """Hypothesiss without gaps. The full search fills a gap only as far as its edits explain.

    A narrow search takes whatever the parity gives, and so need not count a burst's edits right.
    """
    guess_steps = _GUESS_STEPS + solving_steps(problem.grid.parity_bits)
    most_guesses = breadth and max(_STEPS_PER_BREADTH * breadth // guess_steps, 1)
    for hypothesis in hypotheses:
        if not most_guesses or _total_guesses(problem, hypothesis) <= most_guesses:
            yield from _resolve(problem, hypothesis, breadth is None, set())


def _resolve(
    problem: Problem, hypothesis: Hypothesis, exact: bool, seen: set[Patches]
) -> Iterator[Hypothesis]:
    if not hypothesis.gaps:
        yield hypothesis
        return
    gap = min(hypothesis.gaps, key=lambda gap: _guess_count(problem, gap))
    most_freedom = _solutions_worth_a_guess(problem, gap).bit_length() - 1
    if problem.grid.parity and _shortfall(problem, hypothesis) <= most_freedom:
        if (solutions := solve(problem, problem.grid.parity, hypothesis)) is None:
            return
        if len(solutions.free) <= most_freedom:
            yield from fillings(problem, hypothesis, solutions, exact)
            return
    last_layer = len(problem.grid.layers) - 1
    for guess in peel(problem, _guesses(problem, hypothesis, gap, seen), last_layer):
        yield from _resolve(problem, guess, exact, seen)


def _guesses(
    problem: Problem, hypothesis: Hypothesis, gap: Patch, seen: set[Patches]
) -> Iterator[Hypothesis]:
    """The hypothesis with one of the gap's edits undone, in each possible way."""
    problem.work.spend((gap.stop - gap.start) // 16)
    text = gap.read(problem.y)
    others = tuple(other for other in hypothesis.gaps if other is not gap)
    deletions, insertions = gap.deletions - (not gap.insertions), max(gap.insertions - 1, 0)
    for guess in _without_one(text) if gap.insertions else _with_one(text, problem.grid.q):
        problem.work.spend(10 + len(text) // 8)
        patch = Patch(gap.start, gap.stop, gap.y_start, gap.y_stop, deletions, insertions, guess)
        if not (deletions or insertions):
            yield Hypothesis((*hypothesis.fixes, patch), others)
        elif (key := (*hypothesis.fixes, *others, patch)) not in seen:  # edits commute
            seen.add(key)
            yield Hypothesis(hypothesis.fixes, (*others, patch), hypothesis.owed)


def _without_one(text: bytes) -> Iterator[bytes]:
    for place in range(len(text)):
        if place == 0 or text[place] != text[place - 1]:
            yield text[:place] + text[place + 1 :]


def _with_one(text: bytes, q: int) -> Iterator[bytes]:
    """Each distinct way to add a symbol. Those that lengthen a run come first."""
    for place in range(len(text)):
        if place == 0 or text[place] != text[place - 1]:
            yield text[: place + 1] + text[place:]
    for place in range(len(text) + 1):
        neighbours = text[max(place - 1, 0) : place + 1]
        for symbol in range(q):
            if symbol not in neighbours:
                yield text[:place] + bytes([symbol]) + text[place:]


def _solutions_worth_a_guess(problem: Problem, gap: Patch) -> int:
    """How many solutions can be checked for the cost of guessing an edit, and solving each time."""
    guesses = (gap.stop - gap.start + 1) * (1 if gap.insertions else problem.grid.q - 1)
    return guesses * (4 + problem.grid.parity_bits // 2)


def _guess_count(problem: Problem, gap: Patch) -> int:
    """About how many guesses leave the gap with one edit for peeling, or close it."""
    places = gap.stop - gap.start + 1
    guessed = max(gap.deletions + gap.insertions - 1, 1)
    return int(places**guessed * (problem.grid.q - 1) ** max(guessed - gap.insertions, 0))


def _total_guesses(problem: Problem, hypothesis: Hypothesis) -> int:
    """About how many guesses close enough gaps for the parity to fill the rest."""
    guesses, shortfall = 1, _shortfall(problem, hypothesis)
    for count, gap in sorted((_guess_count(problem, gap), gap) for gap in hypothesis.gaps):
        if shortfall >= problem.grid.symbol_bits:
            guesses *= count
            shortfall -= (gap.stop - gap.start) * problem.grid.symbol_bits
    return guesses


def _shortfall(problem: Problem, hypothesis: Hypothesis) -> int:
    """How many more bits are erased than there are parity checks."""
    erased = sum(gap.stop - gap.start for gap in hypothesis.gaps)
    return erased * problem.grid.symbol_bits - problem.grid.parity_bits
