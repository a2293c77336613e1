"""Steps 2 and 4: repair each constraint that is left with one edit, until none is."""

from collections.abc import Iterable, Iterator, Sequence

from vtsync_codec.multilayer.draft import Draft, Patch, render
from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.single import undo_edit


def peel(problem: Problem, drafts: Iterable[Draft], layers: Sequence[Layer]) -> Iterator[Draft]:
    """The drafts that survive. Their gaps must be parts of the last of `layers`."""
    for draft in drafts:
        if (peeled := _peel(problem, draft, layers)) is not None:
            yield peeled


def _peel(problem: Problem, draft: Draft, layers: Sequence[Layer]) -> Draft | None:
    while True:
        problem.work.spend(3 + len(draft.gaps))
        crowd: dict[int, int] = {}
        for gap in draft.gaps:
            for layer in layers:
                constraint = layer.constraint(gap.start)
                crowd[constraint] = crowd.get(constraint, 0) + gap.deletions + gap.insertions

        fixes, gaps = [], []
        for gap in draft.gaps:
            for layer in layers:
                if crowd[constraint := layer.constraint(gap.start)] == 1:
                    if (fix := _repair(problem, draft, gap, layer, constraint, layers)) is None:
                        return None
                    fixes.append(fix)
                    break
            else:
                gaps.append(gap)
        if not fixes:
            break
        draft = Draft((*draft.fixes, *fixes), tuple(gaps))

    # A constraint with no gap left has nobody to pay what it owes.
    owed = problem.owed(draft)[: layers[-1].first + layers[-1].width]
    return None if any(debt and at not in crowd for at, debt in enumerate(owed)) else draft


def _repair(
    problem: Problem,
    draft: Draft,
    gap: Patch,
    layer: Layer,
    constraint: int,
    layers: Sequence[Layer],
) -> Patch | None:
    # A gap that is a whole block owes that block's syndrome, whatever the rest of the draft is.
    owed = (problem.syndromes if len(layers) == 1 else problem.owed(draft))[constraint]
    before = after = b""
    if problem.grid.q > 2:
        if gap.start % layer.part_length:
            before = render(problem.y, draft.patches(), gap.start - 1, gap.start)
        if gap.stop % layer.part_length and gap.stop < problem.length:
            after = render(problem.y, draft.patches(), gap.stop, gap.stop + 1)
    key = gap, constraint, owed, before, after
    if key not in problem.repairs:
        problem.repairs[key] = undo_edit(problem, gap, layer, owed, before, after)
    return problem.repairs[key]
