"""The VT decoder: undoes a gap's one edit, given the share that its constraint lacks."""

from collections.abc import Iterator

from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.hypothesis import Splice, new_splice
from vtsync_codec.multilayer.kernels import find_edit, share_and_marks
from vtsync_codec.multilayer.problem import Problem, map_pages
from vtsync_codec.multilayer.work import SYMBOLS_PER_STEP

_SYMBOLS = [bytes([symbol]) for symbol in range(256)]


def undo_edit(
    problem: Problem,
    gap: Splice,
    layer: Layer,
    residual: int,
    before: bytes = b"",
    after: bytes = b"",
) -> Splice | None:
    """The fix for the gap, or None if no edit inside it gives the share `residual`.

    `before` and `after` are its neighbours in the constraint, where they can form marks with it.
    """
    start, stop, y_start, y_stop, deleted, inserted, text = gap
    q, offset = problem.grid.q, layer.offset(start)
    if before or after:
        # The residual has already counted the neighbours, and the mark of a zero before `after`.
        residual += sum(before + after) + q * (offset + stop - start) * any(after)
    if text is None and stop - start > problem.page_size:
        key = gap, layer, residual, before, after
        if key not in problem.repairs:
            problem.work.spend(20, (stop - start) // SYMBOLS_PER_STEP)
            problem.repairs[key] = _find_in_pages(problem, gap, layer, residual, before, after)
        place, symbol = problem.repairs[key]
    else:
        problem.work.spend(5 + (stop - start) // 500)
        page = before + (problem.y[y_start:y_stop] if text is None else text) + after
        first, end = len(before), len(page) - len(after)
        place, symbol = find_edit(page, first, end, inserted, residual, offset, layer.modulus, q)
    if place < 0:
        return None
    restored = _SYMBOLS[symbol] if deleted else b""
    if text is not None:
        return gap.fixed(text[:place] + restored + text[place + inserted :])
    start, y_start = start + place, y_start + place
    return new_splice((start, start + deleted, y_start, y_start + inserted, 0, 0, restored))


def _find_in_pages(
    problem: Problem, gap: Splice, layer: Layer, residual: int, before: bytes, after: bytes
) -> tuple[int, int]:
    """Sum a long gap at full speed, then look closely at the few pages that the sums allow."""
    q, modulus, size = problem.grid.q, layer.modulus, problem.page_size
    length, offset = gap.y_stop - gap.y_start, layer.offset(gap.start)
    scale, margin = (q, 1) if q > 2 else (1, 0)

    def read(start: int) -> tuple[bytes, int, int]:
        """A page between its neighbours, and where it starts and stops among them."""
        low, high = max(start - margin, 0), min(start + size + margin, length)
        head, tail = b"" if start else before, b"" if start + size < length else after
        first = len(head) + start - low
        page = head + problem.y[gap.y_start + low : gap.y_start + high] + tail
        return page, first, first + min(size, length - start)

    def sum_page(start: int) -> tuple[int, int]:
        page, first, stop = read(start)
        return share_and_marks(page, first if start else 0, stop, offset + start - first, q)

    starts = range(0, length, size)
    shares, marks = zip(*map_pages(sum_page, starts, size // SYMBOLS_PER_STEP), strict=True)
    missing, sign = residual - sum(shares) - sum(after), gap.deletions - gap.insertions
    for index, later in _pages_to_try(sign * missing % modulus // scale, marks, offset, size):
        page, first, stop = read(starts[index])
        page_offset = offset + starts[index]
        own, _ = share_and_marks(page, 0, len(page), page_offset - first, q)
        page_residual = (own + missing - sign * scale * later) % modulus
        place, symbol = find_edit(
            page, first, stop, gap.insertions, page_residual, page_offset, modulus, q
        )
        if place >= 0:
            return starts[index] + place, symbol
    return -1, 0


def _pages_to_try(
    change: int, marks: tuple[int, ...], offset: int, size: int
) -> Iterator[tuple[int, int]]:
    """The pages where an edit could change the moment by so much, and the marks after each."""
    later = sum(marks)
    for index, own in enumerate(marks):
        later -= own
        moved_only = 0 <= change - later <= own + 1
        with_its_own = -1 <= change - later - offset - index * size <= own + size + 2
        wrapped = change == 0 and index == len(marks) - 1
        if moved_only or with_its_own or wrapped:
            yield index, later
