"""What each part of X would give to its constraint, if it were the stretch of Y at some shift."""

from typing import Any

import cython

from vtsync_codec.base.kinds import Numbers, Octets, i64
from vtsync_codec.multilayer.kernels.records import Layer, Moments
from vtsync_codec.multilayer.kernels.vt import between, share, with_symbol, with_symbols

# A window in Y has one of three lengths, as its part has one deletion, no edit, or one insertion.
SHORT = 0
EXACT = 1
LONG = 2
# A window has two fields.
SHARE = 0
MARKS = 1


@cython.final
@cython.cclass
@cython.initializedcheck(False)
class Windows:
    """The windows of a layer, in a numpy array that is indexed [segment, row, part, length, field].

    A segment is a part of the layer above, and so the place of a gap. In row max_deletions + s, a
    part begins s symbols later in Y than in X.
    """

    array: Any = cython.declare(object, visibility="readonly")
    flat: Numbers
    rows: i64
    width: i64
    part_length: i64
    modulus: i64
    first: i64
    max_deletions: i64
    q: i64

    def __init__(self, array: Any, layer: Layer, max_deletions: i64, q: i64) -> None:
        self.array, self.flat, self.rows = array, array.reshape(-1), array.shape[1]
        self.width, self.part_length, self.modulus, self.first = layer
        self.max_deletions, self.q = max_deletions, q

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def index(self, segment: i64, shift: i64, part: i64, length: i64) -> i64:
        """Where a window's fields are in `flat`."""
        row = segment * self.rows + self.max_deletions + shift
        return 2 * (3 * (row * self.width + part) + length)

    def add_page(self, page: Octets, count: i64, position: i64, start: i64, stop: i64) -> None:
        """Fill in what the page at `position` in Y gives to each window of X[start:stop]."""
        with cython.nogil:
            for number in range((stop - start + self.part_length - 1) // self.part_length):
                part_start = start + number * self.part_length
                place = part_start - self.max_deletions - position
                length = min(self.part_length, stop - part_start)
                if place < count and place + self.rows + length > 0:
                    segment, part = number // self.width, number % self.width
                    offset = start // self.width + segment * self.part_length
                    self._slide(page, count, place, length, offset, segment, part)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _slide(
        self, page: Octets, count: i64, place: i64, length: i64, offset: i64, segment: i64,
        part: i64,
    ) -> i64:  # fmt: skip
        """Fill in the windows of one part, of which the first starts at `place` in the page.

        A window's moments are those of the page up to its stop, less those up to its start. From
        one window to the next, each of the two moves on by a symbol.
        """
        q, stop = self.q, place + length - 1
        before: Moments = (0, 0, 0)
        shortest = with_symbols(before, page, max(place, 0), min(stop, count), q)
        for row in range(min(self.rows, count - place)):
            until = shortest
            for kind in range(SHORT, LONG + 1):
                if length + kind > 1:
                    own = between(before, until, page, stop + kind, q)
                    at = self.index(segment, row - self.max_deletions, part, kind)
                    self.flat[at + SHARE] = share(own, offset - place, q)
                    self.flat[at + MARKS] = own[1]
                if 0 <= stop + kind < count:
                    until = with_symbol(until, page, stop + kind, q)
                if kind == SHORT:
                    shortest = until
            if place >= 0:
                before = with_symbol(before, page, place, q)
            place, stop = place + 1, stop + 1
        return 0
