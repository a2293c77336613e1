"""One decoding task, and what every step needs from it: the residual of a hypothesis.

A hypothesis is encoded with zeros in its gaps. The message minus that is its residual, which the
symbols in the gaps must make up.

A long hypothesis is encoded page by page, and most of its pages are shared with other hypotheses.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from math import isqrt
from operator import xor
from typing import TypeVar

import numpy as np

from vtsync_codec.base.errors import InputError
from vtsync_codec.base.parallel import WORKERS, parallel_map
from vtsync_codec.base.source import READ_SIZE, Source
from vtsync_codec.multilayer.grid import Residual, grid_of
from vtsync_codec.multilayer.hypothesis import Hypothesis, Splice, Splices, Text, render
from vtsync_codec.multilayer.kernels import Windows
from vtsync_codec.multilayer.message import Message
from vtsync_codec.multilayer.work import OnProgress, Work

Item = TypeVar("Item")
Result = TypeVar("Result")
Page = tuple[int, int, Splices]  # A page has a start in X, Y's shift there, and splices.

# Up to this length one call encodes a whole hypothesis sooner than its pages could be looked up.
_MIN_PAGE_SIZE = 1 << 13
# Looking a page up costs as much as encoding this many symbols. The page size balances the two.
_LOOKUP_COST = 512
# A cheaper page is done before another thread has woken.
_THREADED_STEPS = 150


class Problem:
    def __init__(
        self,
        stale: Source,
        message: Message,
        max_edits: int,
        steps: int,
        on_progress: OnProgress | None = None,
        look_ahead: bool = False,
    ) -> None:
        if not isinstance(steps, int | float | np.number):
            raise InputError(f"The work is a number of steps, not {type(steps).__name__}.")
        self.grid = grid_of(message.params)
        self.length = message.length
        self.stale = stale
        self.y: Text = (
            bytes(stale.read(0, stale.size)) if stale.size <= READ_SIZE else _SourceText(stale)
        )
        self.max_deletions = (max_edits + self.length - stale.size) // 2
        self.max_insertions = (max_edits - self.length + stale.size) // 2
        self.syndromes = np.array(sum(message.syndromes, ()), np.int64)
        self.work = Work(steps, stale.size, self.grid.encoding_steps(stale.size), on_progress)
        self.page_size = page_size(self.length)
        # Hypotheses share most of their gaps, so what is learnt about a gap is kept.
        self.windows: dict[tuple[int, int | None], Windows] = {}
        self.repairs: dict[tuple[object, ...], tuple[int, int]] = {}
        self.is_short = max(self.length, stale.size) <= self.page_size
        self.looks_ahead = look_ahead and self.is_short and len(self.grid.layers) > 1
        self._short = self.y[0 : stale.size] if self.is_short else None
        self._parity = self.grid.parity.join(message.parity) if self.grid.parity else 0
        self._page_steps = self.grid.encoding_steps(min(self.page_size, self.length))
        self._shares: dict[Page, Residual] = {}
        self._parities: dict[Page, int] = {}

    def residual(self, hypothesis: Hypothesis) -> Residual:
        """For each constraint, its syndrome minus the shares of all that the hypothesis knows."""
        if (residual := hypothesis.residual) is not None:
            return residual
        grid = self.grid
        if self._short is not None:
            self.work.spend(self._page_steps)
            whole, residual = hypothesis.whole(self._short), self.syndromes.copy()
            grid.constraints.subtract_shares(whole, self.length, 0, residual)
        else:
            pages = self._by_page(hypothesis, grid.negated_shares, self._shares)
            residual = sum(pages, self.syndromes) % grid.moduli
        hypothesis.residual = residual
        return residual

    def residual_parity(self, hypothesis: Hypothesis) -> int:
        if (code := self.grid.parity) is None:
            return 0
        if self._short is not None:
            self.work.spend(self._page_steps)
            return self._parity ^ code.of(hypothesis.whole(self._short), self.length, 0)
        return reduce(xor, self._by_page(hypothesis, code.of, self._parities), self._parity)

    def _by_page(
        self,
        hypothesis: Hypothesis,
        encode: Callable[[bytes, int, int], Result],
        known: dict[Page, Result],
    ) -> list[Result]:
        length, size = self.length, self.page_size

        def encode_page(page: Page) -> Result:
            start, shift, splices = page
            symbols = render(self.y, splices, start, min(start + size + 1, length), shift)
            return encode(symbols, min(size, len(symbols)), start)

        pages = list(self._pages(hypothesis))
        new = [page for page in pages if page not in known]
        storing = len(new) * (20 + len(self.syndromes) // 2)
        self.work.spend(len(pages) + storing, scanning=len(new) * self._page_steps)
        known.update(zip(new, map_pages(encode_page, new, self._page_steps), strict=True))
        return [known[page] for page in pages]

    def _pages(self, hypothesis: Hypothesis) -> Iterator[Page]:
        splices, shift = hypothesis.splices(), 0
        for start in range(0, self.length, self.page_size):
            while splices and splices[0].stop <= start:
                passed = splices.pop(0)
                shift = passed.y_stop - passed.stop
            stop = start + self.page_size
            if not splices or splices[0].start > stop:
                yield start, shift, ()
            elif splices[0].text is None and splices[0].start <= start and splices[0].stop > stop:
                yield 0, 0, (Splice(0, self.length, 0, 0, 1),)  # All pages of zeros are alike.
            else:
                yield start, shift, tuple(splice for splice in splices if splice.start <= stop)


def page_size(length: int) -> int:
    return min(max(isqrt(_LOOKUP_COST * length), _MIN_PAGE_SIZE), READ_SIZE)


def map_pages(
    function: Callable[[Item], Result], pages: Sequence[Item], steps_each: int
) -> Iterator[Result]:
    threaded = steps_each >= _THREADED_STEPS and len(pages) > 2 * WORKERS
    return parallel_map(function, pages) if threaded else map(function, pages)


class _SourceText:
    def __init__(self, source: Source) -> None:
        self._source = source

    def __getitem__(self, span: slice, /) -> bytes:
        return bytes(self._source.read(span.start, span.stop))
