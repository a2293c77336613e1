"""Reed-Solomon parity over a long list of symbols, of which the decoder lacks a known few.

Check j is Σ symbol[i]·point(i)^j. The points of each batch of symbols are a coset of the roots of
unity, so one transform gives a batch's share of every check: the work per symbol is the logarithm
of the number of checks. Any `capacity` symbols can be solved for, in quadratic time. To bound
that, a large capacity is dealt over stripes, each a code of its own.

A symbol is a row of field elements. Parity has the shape (stripes, columns, checks).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, cycle, product
from operator import mul

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.parallel import parallel_map
from vtsync_codec.base.source import Source
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.cascade import kernels
from vtsync_codec.cascade.field import MAX_TRANSFORM, WORD_SIZE, Field

SymbolRows = Numbers | NDArray[np.uint32]
WORD = np.dtype(f"<u{WORD_SIZE}")

# A thread transforms at most this many numbers in one go, for each batch of symbols.
_NUMBERS_AT_ONCE = 1 << 18
# This is a stripe's mean load. A load above MAX_TRANSFORM has a chance below 10^-10.
_STRIPE_LOAD = 1760


@dataclass(frozen=True)
class ErasureCode:
    field: Field
    length: int
    columns: int
    capacity: int
    key: int  # It decides how symbols are dealt to stripes.

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        if self.capacity <= MAX_TRANSFORM:
            return 1, self.columns, self.capacity
        stripes = blocks_in(self.capacity, _STRIPE_LOAD)
        return stripes, self.columns, min(MAX_TRANSFORM, blocks_in(self.length, stripes))

    def parity(self, symbols: Callable[[int, int], SymbolRows], at_once: int) -> Numbers:
        """`symbols(start, stop)` is asked, from several threads, for about `at_once` rows."""
        stripes, batch = self.shape[0], self._batch
        piece = blocks_in(at_once, stripes * batch) * stripes * batch
        starts, room = range(0, self.length, piece), _NUMBERS_AT_ONCE // batch
        groups = list(product(_slices(stripes, room // self.columns), _slices(self.columns, room)))

        def shares(start: int) -> Iterator[Numbers]:
            rows = symbols(start, min(start + piece, self.length))
            return parallel_map(partial(self._share, start // stripes, rows), groups)

        # A piece of several groups is large. Threads then share it, so that only one is in memory.
        if len(groups) > 1:
            parts: Iterator[Numbers] = chain.from_iterable(map(shares, starts))
        else:
            parts = parallel_map(lambda start: next(shares(start)), starts)
        total = np.zeros(self.shape, np.int64)
        for group, part in zip(cycle(groups), parts):
            total[group] = (total[group] + part) % self.field.prime
        return total

    def solve(self, missing: Numbers, parity: Numbers) -> Numbers | None:
        """The symbols at `missing`, from their share of the parity. None means too many."""
        stripes, _, checks = self.shape
        ranks, stripe_of = missing // stripes, self._stripes_of(missing)
        loads = np.bincount(stripe_of, minlength=stripes)
        if loads.max() > checks:
            return None
        members = np.split(np.argsort(stripe_of, kind="stable"), np.cumsum(loads)[:-1])
        solved = np.empty((len(missing), self.columns), np.int64)

        def solve_stripe(stripe: int) -> Numbers:
            return self._interpolate(ranks[members[stripe]], np.ascontiguousarray(parity[stripe]))

        for rows, values in zip(members, parallel_map(solve_stripe, range(stripes)), strict=True):
            solved[rows] = values.T
        return solved

    def checks_needed(self, missing: Numbers) -> int:
        """How many of each stripe's checks it takes to solve for these symbols."""
        return int(np.bincount(self._stripes_of(missing), minlength=1).max())

    def locate(self, parity: Numbers) -> Numbers | None:
        """Which symbols are not zero, in a code of one stripe and one column.

        The answer is None unless they are fewer than half the checks, so that one confirms them.
        """
        locator = _shortest_recurrence(parity.ravel().tolist(), self.field.prime)
        if 2 * (len(locator) - 1) >= parity.size:
            return None
        values = np.zeros(self.length, np.int64)
        points = self._points(np.arange(self.length))
        kernels.evaluate(np.array(locator, np.int64), points, self.field, values)
        roots = np.flatnonzero(values == 0)
        return roots if len(roots) == len(locator) - 1 else None

    @cached_property
    def _batch(self) -> int:
        return 1 << max(self.shape[2] - 1, 0).bit_length()

    @cached_property
    def _roots(self) -> Numbers:
        return self._powers((self.field.prime - 1) // self._batch, self._batch)

    def _powers(self, exponent: int, count: int) -> Numbers:
        out = np.empty(count, np.int64)
        kernels.powers(pow(self.field.generator, exponent, self.field.prime), self.field, out)
        return out

    def _stripes_of(self, symbols: Numbers) -> NDArray[np.intp]:
        ranks, seats = np.divmod(symbols, self.shape[0])
        return ((seats + self._turns(ranks)) % self.shape[0]).astype(np.intp)

    def _turns(self, ranks: Numbers) -> Numbers:
        """Each rank of symbols gives one to every stripe, from a keyed start (SplitMix64)."""
        mixed = (ranks.astype(np.uint64) + np.uint64(self.key)) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
        return (mixed >> np.uint64(32)).astype(np.int64) % self.shape[0]

    def _share(self, first_rank: int, symbols: SymbolRows, group: tuple[slice, slice]) -> Numbers:
        """What the symbols add to the checks of some stripes and columns."""
        (stripes, _, checks), symbols = self.shape, symbols[:, group[1]]
        chosen, columns = np.arange(stripes)[group[0]], symbols.shape[1]
        ranks = np.arange(blocks_in(len(symbols), stripes * self._batch) * self._batch)
        dealt = np.zeros((len(ranks) * len(chosen), columns), symbols.dtype)
        if stripes > 1:
            seats = (chosen - self._turns(np.int64(first_rank) + ranks)[:, None]) % stripes
            places = (ranks[:, None] * stripes + seats).ravel()
            dealt[places < len(symbols)] = symbols[places[places < len(symbols)]]
        else:
            dealt[: len(symbols)] = symbols
        # Every column of every stripe of every batch is transformed in one call.
        batches = dealt.reshape(-1, self._batch, len(chosen) * columns).swapaxes(0, 1)
        rows = batches.astype(np.int64, order="C").reshape(self._batch, -1)
        kernels.transform(rows, self._roots, self.field)
        steps, starts = self._powers(1, checks), self._powers(first_rank // self._batch, checks)
        share = np.empty((checks, len(chosen) * columns), np.int64)
        kernels.gather(rows, steps, starts, self.field, share)
        return share.T.reshape(len(chosen), columns, checks)

    def _points(self, ranks: Numbers) -> Numbers:
        batches, places = np.divmod(ranks, self._batch)
        reversed_places = np.zeros(len(ranks), np.int64)
        for bit in range(self._batch.bit_length() - 1):
            reversed_places = reversed_places << 1 | places >> bit & 1
        distinct, which = np.unique(batches, return_inverse=True)
        cosets = [pow(self.field.generator, batch, self.field.prime) for batch in distinct.tolist()]
        points: Numbers = self._roots[reversed_places]
        kernels.multiply(points, np.array(cosets, np.int64)[which], self.field)
        return points

    def _interpolate(self, ranks: Numbers, checks: Numbers) -> Numbers:
        points = self._points(ranks)
        vanishing = np.zeros(len(points) + 1, np.int64)
        tops = np.zeros((self.columns, len(points)), np.int64)
        bottoms = np.zeros(len(points), np.int64)
        kernels.interpolate(points, checks, self.field, vanishing, tops, bottoms)
        inverses = np.array([pow(b, -1, self.field.prime) for b in bottoms.tolist()], np.int64)
        for column in tops:
            kernels.multiply(column, inverses, self.field)
        return tops


def read_words(content: Source, leaf: int, first: int, stop: int) -> SymbolRows:
    """Leaves as symbols, which are rows of words. A short last leaf is padded with zeros."""
    data = bytes(content.read(first * leaf, min(stop * leaf, content.size)))
    return np.frombuffer(data.ljust((stop - first) * leaf, b"\0"), WORD).reshape(stop - first, -1)


def _slices(length: int, step: int) -> list[slice]:
    return [slice(start, start + max(step, 1)) for start in range(0, length, max(step, 1))]


def _shortest_recurrence(terms: list[int], prime: int) -> list[int]:
    """Berlekamp-Massey: the characteristic polynomial, highest coefficient first."""
    current, earlier, earlier_error, age = [1], [1], 1, 1
    for count in range(len(terms)):
        error = sum(map(mul, current, terms[count::-1])) % prime
        if error:
            factor = error * pow(earlier_error, -1, prime) % prime
            amended = current + [0] * (len(earlier) + age - len(current))
            for at, coefficient in enumerate(earlier, age):
                amended[at] = (amended[at] - factor * coefficient) % prime
            if len(amended) > len(current):
                earlier, earlier_error, age = current, error, 0
            current = amended
        age += 1
    return current
