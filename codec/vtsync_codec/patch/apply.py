"""Turns a base and a patch into the target, a window at a time."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import groupby, zip_longest

from vtsync_codec.base.source import Bytes, Source, Span
from vtsync_codec.base.spans import total
from vtsync_codec.patch.layout import PAGE, WINDOW, read_spans
from vtsync_codec.patch.parse import Block, read_blocks
from vtsync_codec.patch.regions import OnRegion, report_regions

_UNCHANGED_PAGE = bytes(PAGE)
# A digit is a signed byte. With 128 added to each, a page of them reads as one unsigned number.
_ADD_128 = bytes(byte ^ 0x80 for byte in range(256))
_ALL_128 = int.from_bytes(b"\x80" * PAGE, "little")
_PAGE_MASK = (1 << 8 * PAGE) - 1
# A window's copies are read in about this many batches at most, so that little is held at a time.
_BATCHES = 32
# A batch may always cover this much of the base.
_LEAST_BATCH_WIDTH = 1 << 18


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


def _windows(block: Block, base: Source) -> Iterator[bytearray]:
    """The block's copies and new bytes, put together."""
    used = 0
    for gaps, spans in _cut_in_windows(block):
        window, copies, at = bytearray(sum(gaps) + total(spans)), [], 0
        for gap, (start, stop) in zip(gaps, spans, strict=True):
            if gap:
                window[at : at + gap] = block.new_bytes[used : used + gap]
            copies.append((start, stop, at + gap))
            used, at = used + gap, at + gap + stop - start
        _fill(memoryview(window), base, sorted(copies))
        yield window


def _fill(window: memoryview, base: Source, copies: list[tuple[int, int, int]]) -> None:
    """Each copy is a span of the base and its place in the window. They are in the base's order."""
    width = max((copies[-1][0] - copies[0][0]) // _BATCHES, _LEAST_BATCH_WIDTH)
    for _, group in groupby(copies, lambda copy: copy[0] // width):
        starts, stops, places = zip(*group, strict=True)
        pieces = read_spans(base, list(zip(starts, stops, strict=True)))
        for at, piece in zip(places, pieces, strict=True):
            window[at : at + len(piece)] = piece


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


def _with_differences(block: Block, windows: Iterable[bytearray]) -> Iterator[Bytes]:
    starts, digits = block.run_starts, block.digits
    done = first = 0
    for start, window in zip(range(block.start, block.stop, WINDOW), windows, strict=True):
        runs = starts[done : bisect_left(starts, start + WINDOW, done)]
        differences = bytearray(WINDOW if runs else 0)
        for run_start in runs:
            end = digits.index(0, first)
            at = run_start - start
            differences[at : at + end - first] = digits[first:end]
            first = end + 1
        done += len(runs)
        _add(window, differences)
        del differences  # It need not be held while the next window is made.
        yield window


def _add(window: bytearray, differences: bytearray) -> None:
    """Add page to page, as little-endian numbers. Python does that at the speed of C."""
    for at in range(0, len(differences), PAGE):
        if (digits := differences[at : at + PAGE]) != _UNCHANGED_PAGE:
            page = window[at : at + PAGE]
            change = int.from_bytes(digits.translate(_ADD_128), "little") - _ALL_128
            number = int.from_bytes(page, "little") + change & _PAGE_MASK
            window[at : at + PAGE] = number.to_bytes(PAGE, "little")[: len(page)]
