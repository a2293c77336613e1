"""Scans Y for the `Windows` of a layer, and keeps them for the hypotheses that follow."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.hypothesis import Splices
from vtsync_codec.multilayer.kernels import EXACT, SHARE, Windows
from vtsync_codec.multilayer.problem import Problem, map_pages
from vtsync_codec.multilayer.work import SYMBOLS_PER_STEP

# A layer with no more windows than this is scanned whole, in the time of a few calls.
_FEW_WINDOWS = 8192


def find_windows(problem: Problem, gaps: Splices, layer: Layer) -> tuple[Windows, Sequence[int]]:
    """Windows that cover the gaps, and the index of each gap's segment among them."""
    if (windows := whole_layer(problem, layer)) is not None:
        length = layer.width * layer.part_length
        return windows, [gap.start // length for gap in gaps]
    segments = [_of_segment(problem, layer, gap.start) for gap in gaps]
    if len(gaps) == 1:
        return segments[0], [0]
    table = np.concatenate([each.array for each in segments])
    return _windows(problem, layer, table), range(len(gaps))


def whole_layer(problem: Problem, layer: Layer) -> Windows | None:
    """The windows of every segment, if they are few."""
    if (windows := problem.windows.get((layer.first, None))) is None and problem.is_short:
        segments = -(-problem.length // (layer.width * layer.part_length))
        if segments * _per_segment(problem, layer) <= _FEW_WINDOWS:
            windows = problem.windows[layer.first, None] = _scan(problem, layer, 0, segments)
    return windows


def _per_segment(problem: Problem, layer: Layer) -> int:
    return 3 * (problem.max_deletions + problem.max_insertions + 1) * layer.width


def _of_segment(problem: Problem, layer: Layer, start: int) -> Windows:
    if (windows := problem.windows.get((layer.first, start))) is None:
        windows = problem.windows[layer.first, start] = _scan(problem, layer, start, 1)
    return windows


def _windows(problem: Problem, layer: Layer, table: NDArray[np.int64]) -> Windows:
    return Windows(table, layer, problem.max_deletions, problem.grid.q)


def _scan(problem: Problem, layer: Layer, start: int, segments: int) -> Windows:
    """The windows of so many segments, of which the first begins at `start` in X."""
    width, part_length, modulus, first = layer
    most, size = problem.max_deletions, problem.page_size
    stop = min(start + segments * width * part_length, problem.length)
    y_start, y_stop = max(start - most, 0), min(stop + problem.max_insertions, problem.stale.size)
    shape = segments, most + problem.max_insertions + 1, width, 3, 2

    def scan_page(at: int) -> Windows:
        page = problem.y[at : min(at + size + 1, y_stop)]
        windows = _windows(problem, layer, np.zeros(shape, np.int64))
        windows.add_page(page, min(size, len(page)), at, start, stop)
        return windows

    count, text_length = segments * _per_segment(problem, layer), y_stop - y_start
    scanning = text_length // SYMBOLS_PER_STEP + text_length // size * count // 200
    problem.work.spend(5 + count // segments + count // 100, scanning)
    if text_length <= size:
        return scan_page(y_start)
    table = np.zeros(shape, np.int64)
    starts = range(y_start, y_stop, size)
    for at, page in zip(
        starts, map_pages(scan_page, starts, size // SYMBOLS_PER_STEP), strict=True
    ):
        table += page.array
        table[..., SHARE] %= modulus
        if first == 0 and _has_too_many_bad_blocks(problem, table[0], at + size):
            break  # The blocks read so far leave step 1 no pattern, whatever the rest hold.
    return _windows(problem, layer, table)


def _has_too_many_bad_blocks(problem: Problem, table: NDArray[np.int64], scanned: int) -> bool:
    """A block that matches its syndrome nowhere holds an edit, and there are only so many."""
    blocks = problem.grid.layers[0]
    done = min(max(scanned - problem.max_insertions, 0) // blocks.part_length, blocks.width)
    matches = table[:, :done, EXACT, SHARE] == problem.syndromes[:done]
    bad = done - int(matches.any(axis=0).sum())
    return bad > problem.max_deletions + problem.max_insertions
