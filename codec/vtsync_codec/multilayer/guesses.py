"""The guesses of step 5: each way to undo one of a gap's edits."""

from collections.abc import Iterator

import numpy as np

from vtsync_codec.multilayer.hypothesis import Hypothesis, Splice, Splices
from vtsync_codec.multilayer.kernels import sift_guesses
from vtsync_codec.multilayer.parity import WORD_MASK
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.work import sifting_steps


def guesses(
    problem: Problem, hypothesis: Hypothesis, gap: Splice, seen: set[Splices]
) -> Iterator[Hypothesis]:
    """The hypothesis with one of the gap's edits undone: an insertion, if it has any."""
    problem.work.spend((gap.stop - gap.start) // 16)
    text = gap.read(problem.y)
    others = tuple(other for other in hypothesis.gaps if other is not gap)
    deletions, insertions = gap.deletions - (not gap.insertions), max(gap.insertions - 1, 0)
    if has_two_edits_left(hypothesis):
        texts = _sifted(problem, hypothesis, text)
    else:
        texts = _without_one(text) if gap.insertions else _with_one(text, problem.grid.q)
    for guess in texts:
        problem.work.spend(5 + len(text) // 16)
        splice = Splice(*gap[:4], deletions, insertions, guess)
        if not (deletions or insertions):
            yield Hypothesis((*hypothesis.fixes, splice), others)
        elif (key := (*hypothesis.fixes, *others, splice)) not in seen:  # Edits commute.
            seen.add(key)
            yield Hypothesis(hypothesis.fixes, (*others, splice), hypothesis.residual)


def has_two_edits_left(hypothesis: Hypothesis) -> bool:
    """Then a guess leaves one edit for the VT decoder, and the result is all of X."""
    gaps = hypothesis.gaps
    return len(gaps) == 1 and gaps[0].deletions + gaps[0].insertions == 2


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


def _sifted(problem: Problem, hypothesis: Hypothesis, text: bytes) -> Iterator[bytes]:
    """Nearly all guesses are at the last two edits, so a kernel tries those and keeps the good."""
    [gap], grid = hypothesis.gaps, problem.grid
    length, layer = gap.stop - gap.start, grid.layers[-1]
    problem.work.spend(sifting_steps(length, 2 if gap.insertions else grid.q))
    columns = np.zeros((0, length), np.uint64)
    if grid.parity:
        columns = grid.parity.low_columns(gap.start, gap.stop)
    survivors = sift_guesses(
        text,
        gap.insertions,
        problem.residual(hypothesis).item(layer.constraint(gap.start)),
        layer.offset(gap.start),
        layer.modulus,
        grid.q,
        columns,
        problem.residual_parity(hypothesis) & WORD_MASK,
    )
    for place, symbol in survivors:
        if gap.insertions:
            yield text[:place] + text[place + 1 :]
        else:
            yield text[:place] + bytes([symbol]) + text[place:]
