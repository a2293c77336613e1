"""What each part of a gap would give to its constraint, wherever in Y the part begins.

A table is indexed [shift + max_deletions, part, length, field]. A part is `shift` symbols away from
where it would be if the gap had no edits before it.
"""

import numpy as np

from vtsync_codec.jit import kernel
from vtsync_codec.multilayer.draft import Patch
from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.vt import Table, moments

# The length of a window in Y, if its part has one deletion, no edit, or one insertion.
SHORT, EXACT, LONG = range(3)
SHARE, MARKS = range(2)


def windows(problem: Problem, gap: Patch, layer: Layer) -> Table:
    key = layer.first, gap.start, gap.y_start, gap.y_stop
    if (table := problem.windows.get(key)) is None:
        table = problem.windows[key] = _scan(problem, gap, layer)
    return table


def _scan(problem: Problem, gap: Patch, layer: Layer) -> Table:
    shifts = problem.max_deletions + problem.max_insertions + 1
    size, text_length = problem.page_size, gap.y_stop - gap.y_start
    geometry = (
        gap.stop - gap.start,
        layer.part_length,
        layer.offset(gap.start),
        layer.modulus,
        problem.grid.q,
        problem.max_deletions,
    )

    def scan_page(start: int) -> Table:
        page = problem.y[gap.y_start + start : gap.y_start + min(start + size + 1, text_length)]
        table = np.zeros((shifts, layer.width, 3, 2), np.int64)
        _add_windows(page, min(size, len(page)), start, *geometry, table)
        return table

    problem.work.spend(5 + 3 * shifts * layer.width)
    problem.work.read(text_length)
    if text_length <= size:
        return scan_page(0)
    table = np.zeros((shifts, layer.width, 3, 2), np.int64)
    starts = range(0, text_length, size)
    for start, page_table in zip(starts, problem.map_pages(scan_page, starts), strict=True):
        table += page_table
        if layer.first == 0 and _has_too_many_bad_blocks(problem, table, start + size):
            break  # the blocks read so far leave step 1 no pattern, whatever the rest hold
    return table


def _has_too_many_bad_blocks(problem: Problem, table: Table, scanned: int) -> bool:
    """A block that matches its syndrome nowhere holds an edit, and there are only so many."""
    blocks = problem.grid.layers[0]
    done = min(max(scanned - problem.max_insertions, 0) // blocks.part_length, blocks.width)
    matches = table[:, :done, EXACT, SHARE] % blocks.modulus == problem.syndromes[:done]
    bad = done - int(matches.any(axis=0).sum())
    return bad > problem.max_deletions + problem.max_insertions


@kernel
def _add_windows(
    page: bytes,
    count: int,
    position: int,
    gap_length: int,
    part_length: int,
    offset: int,
    modulus: int,
    q: int,
    max_deletions: int,
    table: Table,
) -> None:
    """Add what a page, found at `position` in the gap's text, gives to each window."""
    shifts, width = table.shape[0], table.shape[1]
    for part in range(width):
        length = min(part_length, gap_length - part * part_length)
        first = part * part_length - position - max_deletions  # where the leftmost window starts
        if length <= 0 or first >= count or first + shifts + length <= 0:
            continue
        # The middle of a part lies in all of its windows, so it is summed once.
        low = min(max(first + shifts, 0), count)
        high = min(first + length - 2, count)
        middle = moments(page, low, high, len(page), q)
        for shift in range(shifts):
            start = first + shift
            for kind in range(3):
                end = min(start + length + kind - EXACT, len(page))
                stop = min(end, count)
                total, marks, moment = moments(
                    page, max(start, 0), low if low < high else stop, end, q
                )
                if low < high:
                    tail = moments(page, high, stop, end, q)
                    total += middle[0] + tail[0]
                    marks += middle[1] + tail[1]
                    moment += middle[2] + tail[2]
                moment += marks * (offset - start)
                if q > 2:
                    moment = total + q * (moment % (modulus // q))
                table[shift, part, kind, SHARE] += moment
                table[shift, part, kind, MARKS] += marks
