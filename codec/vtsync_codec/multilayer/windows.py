"""What each part of a gap would give to its constraint, wherever in Y the part begins.

A table is indexed [gap, row, part, length, field]. In row max_deletions + shift, a part begins
`shift` symbols after where it would if its gap had no edits before it.
"""

import numpy as np

from vtsync_codec.base.jit import kernel
from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.hypothesis import Patch
from vtsync_codec.multilayer.problem import Problem, map_pages
from vtsync_codec.multilayer.vt import Table, moments, share
from vtsync_codec.multilayer.work import SYMBOLS_PER_STEP

# The length of a window in Y, if its part has one deletion, no edit, or one insertion.
SHORT, EXACT, LONG = range(3)
SHARE, MARKS = range(2)


def windows(problem: Problem, gap: Patch, layer: Layer) -> Table:
    key = layer.first, gap.start, gap.y_start, gap.y_stop
    if (table := problem.windows.get(key)) is None:
        table = problem.windows[key] = _scan(problem, gap, layer)
    return table


def _scan(problem: Problem, gap: Patch, layer: Layer) -> Table:
    start, stop, y_start, y_stop, deletions, insertions, _ = gap
    most = problem.max_deletions
    # The table also serves this stretch of Y with more edits in it, a pair at a time.
    spare = min(most - deletions, problem.max_insertions - insertions)
    rows = most - deletions - spare, most + insertions + spare + 1
    shape = 1, most + problem.max_insertions + 1, layer.width, 3, 2
    code = layer.part_length, start // layer.width, problem.grid.q
    size, text_length = problem.page_size, y_stop - y_start

    def scan_page(at: int) -> Table:
        page = problem.y[y_start + at : min(y_start + at + size + 1, y_stop)]
        table = np.zeros(shape, np.int64)
        _add_windows(page, min(size, len(page)), at + most, stop - start, *rows, *code, table)
        return table

    windows_each = 3 * shape[1] * layer.width
    scanning = text_length // SYMBOLS_PER_STEP + text_length // size * windows_each // 200
    problem.work.spend(5 + windows_each, scanning)
    if text_length <= size:
        return scan_page(0)
    table = np.zeros(shape, np.int64)
    starts = range(0, text_length, size)
    page_tables = map_pages(scan_page, starts, size // SYMBOLS_PER_STEP)
    for at, page_table in zip(starts, page_tables, strict=True):
        table += page_table
        table[..., SHARE] %= layer.modulus
        if layer.first == 0 and _has_too_many_bad_blocks(problem, table[0], at + size):
            break  # the blocks read so far leave step 1 no pattern, whatever the rest hold
    return table


def _has_too_many_bad_blocks(problem: Problem, table: Table, scanned: int) -> bool:
    """A block that matches its syndrome nowhere holds an edit, and there are only so many."""
    blocks = problem.grid.layers[0]
    done = min(max(scanned - problem.max_insertions, 0) // blocks.part_length, blocks.width)
    matches = table[:, :done, EXACT, SHARE] == problem.syndromes[:done]
    bad = done - int(matches.any(axis=0).sum())
    return bad > problem.max_deletions + problem.max_insertions


@kernel
def _add_windows(
    page: bytes,
    count: int,
    position: int,
    gap_length: int,
    first_row: int,
    stop_row: int,
    part_length: int,
    offset: int,
    q: int,
    table: Table,
) -> None:
    """Add a page's share to each window. It starts `position` symbols into row 0's first part."""
    for part in range(table.shape[2]):
        length = min(part_length, gap_length - part * part_length)
        base = part * part_length - position
        if length <= 0 or base >= count or base + stop_row + length <= 0:
            continue
        # The middle of a part lies in all of its windows, so it is summed once.
        low = min(max(base + stop_row, 0), count)
        high = min(base + first_row + length - 2, count)
        middle = moments(page, low, high, len(page), q)
        for row in range(first_row, stop_row):
            start = base + row
            # The short window first. Each of the others has one more symbol, and one more mark.
            end = start + length - 1
            stop, page_end = min(end, count), min(end, len(page))
            total, marks, moment = moments(
                page, max(start, 0), low if low < high else stop, page_end, q
            )
            if low < high:
                tail = moments(page, high, stop, page_end, q)
                total += middle[0] + tail[0]
                marks += middle[1] + tail[1]
                moment += middle[2] + tail[2]
            for kind in range(3):
                table[0, row, part, kind, SHARE] += share(total, marks, moment, offset - start, q)
                table[0, row, part, kind, MARKS] += marks
                if 0 <= end < count:
                    total += page[end]
                place = end if q == 2 else end - 1
                if max(start, 0) <= place < count and end < len(page):
                    mark = page[place] if q == 2 else int(page[place] < page[end])
                    marks, moment = marks + mark, moment + mark * (place + 1)
                end += 1
