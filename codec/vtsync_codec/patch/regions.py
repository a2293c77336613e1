"""Which stretches of the target were reused, repaired or fetched, coarsely."""

from collections import Counter
from collections.abc import Callable
from itertools import chain, groupby
from typing import Literal

from vtsync_codec.patch.parse import Block

Origin = Literal["reused", "repaired", "fetched"]
OnRegion = Callable[[int, int, Origin], object]

# The target is judged in this many equal cells, which is finer than any picture of it.
_CELLS = 1024


def report_regions(block: Block, size: int, on_region: OnRegion) -> None:
    """A cell of mostly new bytes was fetched, and one with any other change was repaired."""
    width = -(-size // _CELLS)
    new_bytes = _new_bytes_by_cell(block, width)
    repaired = {start // width for start in block.run_starts}

    def bounds(cell: int) -> tuple[int, int]:
        return max(cell * width, block.start), min((cell + 1) * width, block.stop)

    def origin_of(cell: int) -> Origin:
        start, stop = bounds(cell)
        if 2 * new_bytes[cell] > stop - start:
            return "fetched"
        return "repaired" if cell in new_bytes or cell in repaired else "reused"

    for origin, group in groupby(range(block.start // width, -(-block.stop // width)), origin_of):
        cells = list(group)
        on_region(bounds(cells[0])[0], bounds(cells[-1])[1], origin)


def _new_bytes_by_cell(block: Block, width: int) -> Counter[int]:
    counts: Counter[int] = Counter()
    at = block.start
    for gap, copied in zip(block.copies.gaps, chain(block.copies.sizes, [0]), strict=True):
        while gap:
            inside = min(gap, width - at % width)
            counts[at // width] += inside
            at, gap = at + inside, gap - inside
        at += copied
    return counts
