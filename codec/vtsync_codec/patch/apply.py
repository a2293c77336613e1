"""Turns a base and a patch into the target, a window at a time."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from vtsync_codec.base.source import Bytes, Source, Span
from vtsync_codec.patch.layout import PAGE, WINDOW, read_spans
from vtsync_codec.patch.parse import Block, read_blocks
from vtsync_codec.patch.regions import OnRegion, report_regions

_UNCHANGED_PAGE = bytes(PAGE)
# A digit is a signed byte. With 128 added to each, a page of them reads as one unsigned number.
_ADD_128 = bytes(byte ^ 0x80 for byte in range(256))
_ALL_128 = int.from_bytes(b"\x80" * PAGE, "little")
_PAGE_MASK = (1 << 8 * PAGE) - 1


def apply_patch(
    base: Source, patch: Iterable[Bytes], size: int, on_region: OnRegion | None = None
) -> Iterator[Bytes]:
    """The `size` bytes of the target, in chunks of 1 MiB. The patch may come in any pieces.

    A patch that is malformed, makes another size or reads outside the base raises `FormatError` or
    `LimitError`. One that was altered, or made for another base, may yield wrong bytes, so the
    caller checks their digest.

    `on_region(start, stop, origin)` is told in order which stretches were "reused", "repaired" or
    "fetched", about a thousand at most.
    """
    for block in read_blocks(base, patch, size):
        if on_region:
            report_regions(block, size, on_region)
        yield from _with_differences(block, _windows(block, base))


def _windows(block: Block, base: Source) -> Iterator[Bytes]:
    """The block's copies and new bytes, put together."""
    new_bytes = memoryview(block.new_bytes)
    used = 0
    for gaps, spans in _cut_in_windows(block):
        pieces: list[Bytes] = []
        for gap, copied in zip(gaps, read_spans(base, spans), strict=True):
            if gap:
                pieces.append(new_bytes[used : used + gap])
                used += gap
            pieces.append(copied)
        yield pieces[0] if len(pieces) == 1 else b"".join(pieces)


def _cut_in_windows(block: Block) -> Iterator[tuple[list[int], list[Span]]]:
    """For each window, counts of new bytes, and the span of the base that follows each."""
    copies = block.copies
    gaps: list[int] = []
    spans: list[Span] = []
    room = WINDOW
    place = 0
    for gap, copy in zip_longest(copies.gaps, zip(copies.base_starts, copies.sizes, strict=True)):
        place, size = copy or (place, 0)  # No copy follows the last gap.
        while gap + size >= room:
            new = min(gap, room)
            copied = room - new
            yield [*gaps, new], [*spans, (place, place + copied)]
            gaps, spans, room = [], [], WINDOW
            gap, place, size = gap - new, place + copied, size - copied
        if gap or size:
            gaps.append(gap)
            spans.append((place, place + size))
            room -= gap + size
    if gaps:
        yield gaps, spans


def _with_differences(block: Block, windows: Iterable[Bytes]) -> Iterator[Bytes]:
    starts, digits = block.run_starts, block.digits
    done = first = 0
    for start, window in zip(range(block.start, block.stop, WINDOW), windows, strict=True):
        runs = starts[done : bisect_left(starts, start + WINDOW, done)]
        if not runs:
            yield window
            continue
        differences = bytearray(WINDOW)
        for run_start in runs:
            end = digits.index(0, first)
            at = run_start - start
            differences[at : at + end - first] = digits[first:end]
            first = end + 1
        done += len(runs)
        yield _add(window, differences)


def _add(window: Bytes, differences: bytearray) -> bytes:
    """Add page to page, as little-endian numbers. Python does that at the speed of C."""
    pages: list[Bytes] = []
    view = memoryview(window)
    for at in range(0, len(view), PAGE):
        page, digits = view[at : at + PAGE], differences[at : at + PAGE]
        if digits == _UNCHANGED_PAGE:
            pages.append(page)
        else:
            change = int.from_bytes(digits.translate(_ADD_128), "little") - _ALL_128
            number = int.from_bytes(page, "little") + change & _PAGE_MASK
            pages.append(number.to_bytes(PAGE, "little")[: len(page)])
    return b"".join(pages)
