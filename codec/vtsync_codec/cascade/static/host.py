"""A content's two files as a reader sees them, and the parts that it has fetched so far."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterable

from vtsync_codec.base import spans
from vtsync_codec.base.source import Source, Span


class Host(Source):
    """The index file, then the data file, end to end. Each `read_many` is one round trip."""

    @property
    @abstractmethod
    def range_cost(self) -> int:
        """About how many bytes of HTTP one more range takes."""


class Fetched:
    """Fetches nothing twice, so that a round trip can bring what later steps will need."""

    def __init__(self, host: Host, head: bytes) -> None:
        self.host = host
        self.round_trips = 0
        self._held: list[Span] = [(0, len(head))]
        self._parts: list[bytes] = [head]

    def cost(self, wanted: Iterable[Span]) -> int:
        """The bytes on the wire that fetching these would add."""
        ranges = self._ranges(wanted)
        return spans.total(ranges) + len(ranges) * self.host.range_cost

    def fetch(self, wanted: Iterable[Span]) -> None:
        if not (ranges := self._ranges(wanted)):
            return
        self.round_trips += 1
        parts = zip(self._held + ranges, self._parts + self.host.read_many(ranges), strict=True)
        self._held = spans.union(self._held + ranges)
        joined = [bytearray(stop - start) for start, stop in self._held]
        for (start, _), part in parts:
            index, at = self._locate(start)
            joined[index][at : at + len(part)] = part
        self._parts = list(map(bytes, joined))

    def read(self, wanted: list[Span]) -> list[bytes]:
        self.fetch(wanted)
        places = ((*self._locate(start), stop - start) for start, stop in wanted)
        return [self._parts[index][at : at + length] for index, at, length in places]

    def _ranges(self, wanted: Iterable[Span]) -> list[Span]:
        absent = spans.complement(self._held, 0, self.host.size)
        return bridged(spans.intersection(list(wanted), absent), self.host.range_cost)

    def _locate(self, address: int) -> tuple[int, int]:
        index = bisect_right(self._held, address, key=lambda span: span[0]) - 1
        return index, address - self._held[index][0]


def bridged(ranges: Iterable[Span], distance: int) -> list[Span]:
    """The union of the ranges, and of the stretches of up to `distance` between them."""
    widened = spans.union((start, stop + distance) for start, stop in ranges if start < stop)
    return [(start, stop - distance) for start, stop in widened]
