"""Sets of byte ranges."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator

from vtsync_codec.base.source import Span


def blocks_in(length: int, block_size: int) -> int:
    return -(-length // block_size)


def total(spans: Iterable[Span]) -> int:
    return sum(stop - start for start, stop in spans)


def union(spans: Iterable[Span]) -> list[Span]:
    """The spans in order, with the empty ones dropped and those that touch joined."""
    joined: list[Span] = []
    for start, stop in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], stop)
        elif start < stop:
            joined.append((start, stop))
    return joined


def ends(span: Span, reach: int) -> list[Span]:
    """The span's first and last `reach` bytes."""
    start, stop = span
    return [(start, min(start + reach, stop)), (max(stop - reach, start), stop)]


def contains(spans: list[Span], start: int, stop: int) -> bool:
    """Whether one span of a union holds all of this stretch."""
    index = bisect_right(spans, start, key=lambda span: span[0]) - 1
    return index >= 0 and stop <= spans[index][1]


def complement(spans: Iterable[Span], start: int, stop: int) -> list[Span]:
    """What the spans, which lie between `start` and `stop`, leave uncovered."""
    edges = [start, *(edge for span in union(spans) for edge in span), stop]
    return union(zip(edges[::2], edges[1::2], strict=True))


def intersection(first: list[Span], second: list[Span]) -> list[Span]:
    """What two lists have in common. The spans of each must rise without overlap."""
    common, at = [], 0
    for start, stop in first:
        while at < len(second) and second[at][0] < stop:
            low, high = second[at]
            if high > start:
                common.append((max(start, low), min(stop, high)))
            if high > stop:
                break
            at += 1
    return common


def spread(spans: list[Span], count: int, length: int) -> list[Span]:
    """About `count` stretches of up to `length` bytes, evenly spaced over what the spans cover."""
    step = max(total(spans) // count, length)
    chosen, skip = [], (step - length) // 2
    for start, stop in spans:
        chosen += [(at, min(at + length, stop)) for at in range(start + skip, stop, step)]
        skip = (skip - (stop - start)) % step
    return chosen


def batches(spans: Iterable[Span], most_bytes: int, most_spans: int) -> Iterator[list[Span]]:
    """The spans in order, cut where a batch is full."""
    batch: list[Span] = []
    room = most_bytes
    for start, stop in spans:
        while start < stop:
            end = min(stop, start + room)
            batch.append((start, end))
            room, start = room - (end - start), end
            if not room or len(batch) == most_spans:
                yield batch
                batch, room = [], most_bytes
    if batch:
        yield batch
