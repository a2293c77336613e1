"""The stale copy, seen as fingerprints of windows at any offset."""

from functools import lru_cache
from threading import Lock

import numpy as np

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.parallel import parallel_map
from vtsync_codec.base.source import READ_SIZE, JoinedSource, SliceSource, Source
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.cascade import kernels
from vtsync_codec.cascade.fingerprint import Fingerprinter
from vtsync_codec.cascade.kernels import PAGE

# From this length on, a window is cheaper to derive from the table of suffixes than to read.
LARGE_WINDOW = 1 << 19
# Lanes that lie a power of two apart would evict each other from the processor's cache.
_LANES = 5
_PAGES_AT_ONCE = READ_SIZE // PAGE


class StaleCopy:
    def __init__(self, source: Source, hasher: Fingerprinter) -> None:
        self.source = source
        self.size = source.size
        self.hasher = hasher
        self._suffixes: Numbers | None = None
        self._lock = Lock()

    def windows(self, start: int, length: int, count: int) -> Numbers:
        """The fingerprints of `count` windows, end to end, all within the copy."""
        stop = start + count * length
        if length < LARGE_WINDOW:
            return self.hasher.read_blocks(self.source, start, stop, length)
        starts = range(start, stop + 1, length)
        batches = (starts[at : at + _PAGES_AT_ONCE] for at in range(0, len(starts), _PAGES_AT_ONCE))
        suffixes = np.concatenate([self._suffixes_from(batch) for batch in batches])
        beyond = self.hasher.shifted(suffixes[1:], length)
        return (suffixes[:-1] - beyond) % self.hasher.field.prime

    def windows_at(self, starts: Numbers, length: int) -> Numbers:
        """The fingerprints of the windows at these places. `length` is a power of two."""
        firsts = np.flatnonzero(np.diff(starts, prepend=-2 * length) != length)
        runs = zip(
            starts[firsts].tolist(), np.diff(firsts, append=len(starts)).tolist(), strict=True
        )
        if length >= LARGE_WINDOW:
            parts = (self.windows(start, length, count) for start, count in runs)
            return np.concatenate([np.empty(0, np.int64), *parts])
        joined = JoinedSource([SliceSource(self.source, a, a + n * length) for a, n in runs])
        return self.hasher.read_blocks(joined, 0, joined.size, length)

    def rolling(self, start: int, length: int, count: int) -> Numbers:
        """The fingerprints of `count` windows, each one byte further on."""
        # A lane costs a first window, which must stay small beside the lane itself.
        lane = max(blocks_in(count, _LANES), PAGE, length // _LANES)
        out = np.empty(count, np.int64)
        for at in range(0, count, lane):
            out[at] = self.windows(start + at, length, 1)[0]
        leaving = self.source.read(start, start + count - 1)
        entering = self.source.read(start + length, start + length + count - 1)
        gains, back = rolling_constants(self.hasher, length)
        kernels.roll(leaving, entering, min(lane, count), gains, back, self.hasher.field, out)
        return out

    def _suffixes_from(self, starts: range) -> Numbers:
        """The fingerprint of everything from each start on: the rest of its page, then pages."""
        heads = [self.source.read(at, min(at + -at % PAGE, self.size)) for at in starts]
        rests = self._page_suffixes()[[blocks_in(at, PAGE) for at in starts]]
        factors = np.array([self.hasher.power(len(head)) for head in heads], np.int64)
        kernels.multiply(rests, factors, self.hasher.field)
        width = max(*map(len, heads), 1)
        padded = b"".join(bytes(head).ljust(width, b"\0") for head in heads)
        return (self.hasher.blocks(padded, width) + rests) % self.hasher.field.prime

    def _page_suffixes(self) -> Numbers:
        def pages(start: int) -> Numbers:
            stop = min(start + 4 * READ_SIZE, self.size)
            return self.hasher.read_blocks(self.source, start, stop, PAGE)

        with self._lock:
            if self._suffixes is None:
                parts = parallel_map(pages, range(0, self.size, 4 * READ_SIZE))
                values = np.concatenate([*parts, np.zeros(1, np.int64)])
                self._suffixes = self.hasher.suffixes(values, PAGE, len(values))
            return self._suffixes


@lru_cache(maxsize=16)
def rolling_constants(hasher: Fingerprinter, length: int) -> tuple[Numbers, int]:
    """What each byte adds as it enters a window, and the factor that shifts the rest down."""
    weight = hasher.power(length)
    gains = np.array([byte * weight % hasher.field.prime for byte in range(256)], np.int64)
    return gains, hasher.power(-1)
