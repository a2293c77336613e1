"""Step 5: fill the chunks that peeling left open, from parity or else by guessing."""

from collections.abc import Iterable, Iterator

from vtsync_codec.multilayer.draft import Draft, Patch, Patches
from vtsync_codec.multilayer.erasures import fillings, solve
from vtsync_codec.multilayer.peel import peel
from vtsync_codec.multilayer.problem import Problem

# A narrow search passes over a draft that needs more guesses than this, times its breadth.
_GUESSES_PER_BREADTH = 256
# Checking one solution of the parity equations is about this much cheaper than one guess.
_SOLUTIONS_PER_GUESS = 4


def resolve(problem: Problem, drafts: Iterable[Draft], breadth: int | None) -> Iterator[Draft]:
    """Drafts without gaps. Each fills a gap only with symbols that its edits can explain."""
    for draft in drafts:
        if breadth is None or _total_guesses(problem, draft) <= _GUESSES_PER_BREADTH * breadth:
            yield from _resolve(problem, draft, set())


def _resolve(problem: Problem, draft: Draft, seen: set[Patches]) -> Iterator[Draft]:
    if not draft.gaps:
        yield draft
        return
    gap = min(draft.gaps, key=lambda gap: _guess_count(problem, gap))
    most_freedom = (_SOLUTIONS_PER_GUESS * _choices(problem, gap)).bit_length() - 1
    if problem.grid.parity and _shortfall(problem, draft) <= most_freedom:
        if (solutions := solve(problem, problem.grid.parity, draft)) is None:
            return
        if len(solutions.free) <= most_freedom:
            yield from fillings(problem, draft, solutions)
            return
    last_layer = len(problem.grid.layers) - 1
    for guess in peel(problem, _guesses(problem, draft, gap, seen), last_layer):
        yield from _resolve(problem, guess, seen)


def _guesses(problem: Problem, draft: Draft, gap: Patch, seen: set[Patches]) -> Iterator[Draft]:
    """The draft with one of the gap's edits undone, in each possible way."""
    problem.work.spend((gap.stop - gap.start) // 16)
    text = problem.y[gap.y_start : gap.y_stop] if gap.text is None else gap.text
    others = tuple(other for other in draft.gaps if other is not gap)
    deletions, insertions = gap.deletions - (not gap.insertions), max(gap.insertions - 1, 0)
    for guess in _without_one(text) if gap.insertions else _with_one(text, problem.grid.q):
        problem.work.spend(10 + len(text) // 8)
        patch = Patch(gap.start, gap.stop, gap.y_start, gap.y_stop, deletions, insertions, guess)
        if not (deletions or insertions):
            yield Draft((*draft.fixes, patch), others)
        elif (key := (*draft.fixes, *others, patch)) not in seen:  # edits commute
            seen.add(key)
            yield Draft(draft.fixes, (*others, patch), draft.owed)


def _without_one(text: bytes) -> Iterator[bytes]:
    for place in range(len(text)):
        if place == 0 or text[place] != text[place - 1]:
            yield text[:place] + text[place + 1 :]


def _with_one(text: bytes, q: int) -> Iterator[bytes]:
    """Longer runs come first, since deletions from one run are what gathers in one chunk."""
    for place in range(len(text)):
        if place == 0 or text[place] != text[place - 1]:
            yield text[: place + 1] + text[place:]
    for place in range(len(text) + 1):
        neighbours = text[max(place - 1, 0) : place + 1]
        for symbol in range(q):
            if symbol not in neighbours:
                yield text[:place] + bytes([symbol]) + text[place:]


def _choices(problem: Problem, gap: Patch) -> int:
    """About how many ways there are to undo the gap's next edit."""
    return (gap.stop - gap.start + 1) * (1 if gap.insertions else problem.grid.q - 1)


def _guess_count(problem: Problem, gap: Patch) -> int:
    """About how many guesses leave the gap with one edit for peeling, or close it."""
    places = gap.stop - gap.start + 1
    guessed = max(gap.deletions + gap.insertions - 1, 1)
    return int(places**guessed * (problem.grid.q - 1) ** max(guessed - gap.insertions, 0))


def _total_guesses(problem: Problem, draft: Draft) -> int:
    """About how many guesses close enough gaps for the parity to fill the rest."""
    guesses, shortfall = 1, _shortfall(problem, draft)
    for count, gap in sorted((_guess_count(problem, gap), gap) for gap in draft.gaps):
        if shortfall >= problem.grid.symbol_bits:
            guesses *= count
            shortfall -= (gap.stop - gap.start) * problem.grid.symbol_bits
    return guesses


def _shortfall(problem: Problem, draft: Draft) -> int:
    """How many more bits are erased than there are parity checks."""
    erased = sum(gap.stop - gap.start for gap in draft.gaps)
    return erased * problem.grid.symbol_bits - problem.grid.parity_bits
