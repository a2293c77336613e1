"""Steps 2 and 4: repair each constraint that is left with one edit, until none is.

`locate` has repaired those of its own layer as it met them, which is all of step 2. Each of those
repairs can leave a constraint of another layer with one edit, and so on from there.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import compress

from vtsync_codec.multilayer.hypothesis import Hypothesis, Splice, render
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.single import undo_edit


def peel(problem: Problem, hypotheses: Iterable[Hypothesis], depth: int) -> Iterator[Hypothesis]:
    """The hypotheses that survive, using the layers down to `depth`, whose parts their gaps are."""
    if depth == 0:  # `locate` has done all of step 2.
        return iter(hypotheses)
    return filter(None, map(partial(peel_one, problem, depth), hypotheses))


def peel_one(problem: Problem, depth: int, hypothesis: Hypothesis) -> Hypothesis | None:
    # Sets of constraints are masks here, and `bits` has the bit of each one in use.
    bits = problem.grid.bits[depth]
    constraints_at, in_use = problem.grid.constraints_at, 2 * bits[-1] - 1
    while True:
        problem.work.spend(3 + len(hypothesis.gaps))
        edited = crowded = 0
        for gap in hypothesis.gaps:
            constraints = constraints_at(gap.start) & in_use
            crowded |= constraints if gap.deletions + gap.insertions > 1 else constraints & edited
            edited |= constraints
        residual = problem.residual(hypothesis).tolist()
        if sum(compress(bits, residual)) & ~edited:
            return None  # A constraint without gaps misses its syndrome.
        if edited == crowded:
            return hypothesis if _sums_agree(problem, hypothesis, in_use, residual) else None

        fixes, gaps = hypothesis.fixes, []
        for gap in hypothesis.gaps:
            constraint = (constraints_at(gap.start) & edited & ~crowded).bit_length() - 1
            if constraint < 0:
                gaps.append(gap)
            elif fix := _repair(problem, hypothesis, gap, constraint, residual[constraint]):
                fixes += (fix,)
            else:
                return None
        hypothesis = Hypothesis(fixes, tuple(gaps))


def _sums_agree(problem: Problem, hypothesis: Hypothesis, in_use: int, residual: list[int]) -> bool:
    """Modulo q > 2, a constraint's residual is the sum of its gaps' symbols, in every layer.

    Shifts cannot tell which overwritten symbol is in which part. This does.
    """
    if (q := problem.grid.q) == 2:
        return True
    members: dict[int, list[Splice]] = {}
    for gap in hypothesis.gaps:
        for layer in problem.grid.layers:
            if in_use >> layer.first:
                members.setdefault(layer.constraint(gap.start), []).append(gap)
    sums = {gaps[0]: residual[constraint] for constraint, gaps in members.items() if len(gaps) == 1}
    return all(
        (residual[constraint] - sum(sums[gap] for gap in gaps)) % q == 0
        for constraint, gaps in members.items()
        if all(gap in sums for gap in gaps)
    )


def _repair(
    problem: Problem, hypothesis: Hypothesis, gap: Splice, constraint: int, residual: int
) -> Splice | None:
    layer = problem.grid.layer_of[constraint]
    before = after = b""
    if problem.grid.q > 2:
        if gap.start % layer.part_length:
            before = render(problem.y, hypothesis.splices(), gap.start - 1, gap.start)
        if gap.stop % layer.part_length and gap.stop < problem.length:
            after = render(problem.y, hypothesis.splices(), gap.stop, gap.stop + 1)
    return undo_edit(problem, gap, layer, residual, before, after)
