"""The VT decoder: undoes a gap's one edit, given the share that its constraint lacks."""

from vtsync_codec.jit import kernel
from vtsync_codec.multilayer.draft import Patch
from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.vt import moments


def undo_edit(
    problem: Problem, gap: Patch, layer: Layer, owed: int, before: bytes, after: bytes
) -> Patch | None:
    """The fix for the gap, or None if no edit inside it pays what is owed.

    `before` and `after` are its neighbours in the constraint, where they can form marks with it.
    """
    q, modulus, size = problem.grid.q, layer.modulus, problem.page_size
    y, y_start = (problem.y, gap.y_start) if gap.text is None else (gap.text, 0)
    length = gap.stop - gap.start - gap.deletions + gap.insertions
    offset = layer.offset(gap.start)
    problem.work.spend(8)
    problem.work.read(2 * length)

    def read_page(start: int) -> tuple[bytes, int, int]:
        """A page with one symbol on either side, and where in that the page starts and stops."""
        low, high = max(start - 1, 0), min(start + size + 1, length)
        head = b"" if start else before
        page = head + y[y_start + low : y_start + high] + (after if start + size >= length else b"")
        first = len(head) + start - low
        return page, first, first + min(size, length - start)

    def sum_page(start: int) -> tuple[int, int, int]:
        page, first, stop = read_page(start)
        total, marks, moment = moments(page, first if start else 0, stop, len(page), q)
        return total, marks, moment + marks * (offset + start - first)

    starts = range(0, length or 1, size)
    sums = list(problem.map_pages(sum_page, starts)) if length > size else [sum_page(0)]
    total, marks, moment = map(sum, zip(*sums, strict=True))
    if q > 2:
        # The draft has paid for the neighbours, and for the mark that a zero forms with `after`.
        moment = total - sum(before) + q * (moment - (offset + gap.stop - gap.start) * any(after))
    change = (moment - owed if gap.insertions else owed - moment) % modulus
    change, symbol = divmod(change, q) if q > 2 else (change, 0)
    wrap = modulus // q if q > 2 else modulus

    for start, (_, page_marks, _) in zip(starts, sums, strict=True):
        # Only a page whose marks bracket the change can hold the edit.
        low, high = marks - page_marks - 1, marks + 1
        weight = offset + start
        if low <= change <= high or (change - weight - low) % wrap <= high - low + size + 2:
            page, first, stop = read_page(start)
            place, found = _find_edit(
                page,
                first,
                stop,
                gap.insertions,
                symbol,
                weight - first,
                marks - change,
                wrap,
                q,
                start == 0,
            )
            if place >= 0:
                return _fix(gap, start + place - first, found)
        marks -= page_marks
    return None


def _fix(gap: Patch, place: int, symbol: int) -> Patch:
    restored = bytes([symbol]) * gap.deletions
    if gap.text is not None:
        return gap.fixed(gap.text[:place] + restored + gap.text[place + gap.insertions :])
    start, y_start = gap.start + place, gap.y_start + place
    return Patch(start, start + gap.deletions, y_start, y_start + gap.insertions, 0, 0, restored)


@kernel
def _find_edit(
    page: bytes,
    first: int,
    stop: int,
    inserted: int,
    symbol: int,
    offset: int,
    surplus: int,
    wrap: int,
    q: int,
    counts_head: bool,
) -> tuple[int, int]:
    """Where in page[first:stop] an edit leaves no surplus in the moment, and its symbol.

    A symbol at some place adds one for every mark after it, and the weights of its own marks.
    """
    if counts_head and 0 < first < len(page):
        surplus -= page[0] < page[1]
    for place in range(first, stop + 1 - inserted):
        weight = offset + place + 1
        if q == 2:
            mark = page[place] if place < stop else 0
            if inserted:
                if surplus - mark + mark * weight in (0, wrap):
                    return place, int(mark)
            elif surplus == 0 or surplus + weight == 0:
                return place, int(surplus != 0)
        else:
            mark = place + 1 < len(page) and page[place] < page[place + 1]
            if not inserted or page[place] == symbol:
                left = int(page[place - 1]) if place else q
                right = int(page[place + inserted]) if place + inserted < len(page) else 0
                own = (weight - 1) * (int(left < symbol) - int(left < right))
                if surplus - mark * inserted + own + weight * (symbol < right) in (0, wrap):
                    return place, symbol
        surplus -= mark
    return -1, 0
