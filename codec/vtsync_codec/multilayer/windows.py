"""What each part of X would give to its constraint, if it were the stretch of Y at some shift.

A table is indexed [segment, row, part, length, field]. A segment is a part of the layer above, and
so the place of a gap. In row max_deletions + s, a part begins s symbols later in Y than in X.
"""

from collections.abc import Sequence

import numpy as np

from vtsync_codec.base.jit import kernel
from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.hypothesis import Splices
from vtsync_codec.multilayer.problem import Problem, map_pages
from vtsync_codec.multilayer.vt import Table, moments, share, with_symbol
from vtsync_codec.multilayer.work import SYMBOLS_PER_STEP

# The length of a window in Y, if its part has one deletion, no edit, or one insertion.
SHORT, EXACT, LONG = range(3)
SHARE, MARKS = range(2)

# A layer with no more windows than this is scanned whole, in the time of a few calls.
_FEW_WINDOWS = 8192


def find_windows(problem: Problem, gaps: Splices, layer: Layer) -> tuple[Table, Sequence[int]]:
    """A table that covers the gaps, and the index of each gap's segment in it."""
    if (table := whole_layer(problem, layer)) is not None:
        length = layer.width * layer.part_length
        return table, [gap.start // length for gap in gaps]
    tables = [_of_segment(problem, layer, gap.start) for gap in gaps]
    return np.concatenate(tables) if len(gaps) > 1 else tables[0], range(len(gaps))


def whole_layer(problem: Problem, layer: Layer) -> Table | None:
    """The table of every segment, if it is small."""
    if (table := problem.windows.get((layer.first, None))) is None and problem.is_short:
        segments = -(-problem.length // (layer.width * layer.part_length))
        if segments * _per_segment(problem, layer) <= _FEW_WINDOWS:
            table = problem.windows[layer.first, None] = _scan(problem, layer, 0, segments)
    return table


def _per_segment(problem: Problem, layer: Layer) -> int:
    return 3 * (problem.max_deletions + problem.max_insertions + 1) * layer.width


def _of_segment(problem: Problem, layer: Layer, start: int) -> Table:
    if (table := problem.windows.get((layer.first, start))) is None:
        table = problem.windows[layer.first, start] = _scan(problem, layer, start, 1)
    return table


def _scan(problem: Problem, layer: Layer, start: int, segments: int) -> Table:
    """The windows of so many segments, of which the first begins at `start` in X."""
    width, part_length, modulus, first = layer
    most, size = problem.max_deletions, problem.page_size
    stop = min(start + segments * width * part_length, problem.length)
    y_start, y_stop = max(start - most, 0), min(stop + problem.max_insertions, problem.stale.size)
    shape = segments, most + problem.max_insertions + 1, width, 3, 2

    def scan_page(at: int) -> Table:
        page = problem.y[at : min(at + size + 1, y_stop)]
        table = np.zeros(shape, np.int64)
        count = min(size, len(page))
        _add_windows(page, count, at + most, start, stop, part_length, problem.grid.q, table)
        return table

    windows, text_length = segments * _per_segment(problem, layer), y_stop - y_start
    scanning = text_length // SYMBOLS_PER_STEP + text_length // size * windows // 200
    problem.work.spend(5 + windows // segments + windows // 100, scanning)
    if text_length <= size:
        return scan_page(y_start)
    table = np.zeros(shape, np.int64)
    starts = range(y_start, y_stop, size)
    page_tables = map_pages(scan_page, starts, size // SYMBOLS_PER_STEP)
    for at, page_table in zip(starts, page_tables, strict=True):
        table += page_table
        table[..., SHARE] %= modulus
        if first == 0 and _has_too_many_bad_blocks(problem, table[0], at + size):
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
    x_start: int,
    x_stop: int,
    part_length: int,
    q: int,
    table: Table,
) -> None:
    """Add a page's share to each window of X[x_start:x_stop]. Row 0 has the page at `position`."""
    rows, width = table.shape[1], table.shape[2]
    ends = np.empty((rows + 2, 3), np.int64)
    for index in range(len(table) * width):
        segment, part = divmod(index, width)
        length = min(part_length, x_stop - x_start - index * part_length)
        base = x_start + index * part_length - position
        if length <= 0 or base >= count or base + rows + length <= 0:
            continue
        offset = x_start // width + segment * part_length
        # A window's moments are those of the page up to its stop, less those up to its start. From
        # one window to the next, each of the two moves on by a symbol.
        low, high = max(base, 0), min(max(base + length - 1, 0), count)
        before, until = (0, 0, 0), moments(page, low, high, len(page), q)
        for step in range(rows + 2):
            stop = base + length - 1 + step
            if high < min(stop, count):
                following = page[high + 1] if high + 1 < len(page) else 0
                until, high = with_symbol(until, page[high], following, high, q), high + 1
            # A window's last symbol is no mark.
            last = q > 2 and 0 < high == stop < len(page) and page[high - 1] < page[high]
            ends[step, 0], ends[step, 1] = until[0], until[1] - last
            ends[step, 2] = until[2] - last * high
        for row in range(rows):
            if low < min(base + row, count):
                following = page[low + 1] if low + 1 < len(page) else 0
                before, low = with_symbol(before, page[low], following, low, q), low + 1
            for kind in range(3):
                if base + row < count and length + kind > 1:
                    total, marks = ends[row + kind, 0] - before[0], ends[row + kind, 1] - before[1]
                    moment, shifted = ends[row + kind, 2] - before[2], offset - base - row
                    table[segment, row, part, kind, SHARE] = share(total, marks, moment, shifted, q)
                    table[segment, row, part, kind, MARKS] = marks
