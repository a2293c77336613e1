"""One decoding task, and the question that every step asks of it: what does a draft still owe?

A draft is encoded with zeros in its gaps. The message minus that is what the gaps must supply.
A long draft is encoded page by page, and most of its pages are shared with other drafts.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from itertools import chain
from operator import xor
from typing import TypeVar

import numpy as np

from vtsync_codec.multilayer.draft import Draft, Patch, Text, render
from vtsync_codec.multilayer.grid import grid_of
from vtsync_codec.multilayer.message import Message
from vtsync_codec.multilayer.vt import Table
from vtsync_codec.multilayer.work import Work
from vtsync_codec.parallel import parallel_map
from vtsync_codec.source import READ_SIZE, Source

Item = TypeVar("Item")
Result = TypeVar("Result")
Page = tuple[int, int, tuple[Patch, ...]]  # its start in X, Y's shift there, and its patches

# Up to this length one call encodes a whole draft sooner than its pages could be looked up.
MIN_PAGE_SIZE = 1 << 13
_PAGES = 32
# A shorter page is done before another thread has woken.
_THREADED_PAGE_SIZE = 1 << 18


class Problem:
    def __init__(self, stale: Source, message: Message, max_edits: int, steps: int) -> None:
        self.grid = grid_of(message.params)
        self.message = message
        self.length = message.length
        self.stale = stale
        self.y: Text = (
            bytes(stale.read(0, stale.size)) if stale.size <= READ_SIZE else _SourceText(stale)
        )
        self.max_deletions = (max_edits + self.length - stale.size) // 2
        self.max_insertions = (max_edits - self.length + stale.size) // 2
        self.syndromes = list(chain.from_iterable(message.syndromes))
        self.work = Work(steps, stale.size)
        self.page_size = min(max(self.length // _PAGES, MIN_PAGE_SIZE), READ_SIZE)
        # Drafts share most of their gaps, so what is learnt about a gap is kept.
        self.windows: dict[tuple[int, ...], Table] = {}
        self.repairs: dict[tuple[object, ...], Patch | None] = {}
        self._syndromes = np.array(self.syndromes, np.int64)
        self._shares: dict[Page, Table] = {}
        self._parities: dict[Page, int] = {}

    def owed(self, draft: Draft) -> list[int]:
        """For each constraint, its syndrome minus the shares of all that the draft knows."""
        if draft.owed is None:
            shares = self._by_page(draft, self.grid.shares, self._shares)
            draft.owed = (
                (self._syndromes - sum(shares[1:], shares[0])) % self.grid.moduli
            ).tolist()
        return draft.owed

    def owed_parity(self, draft: Draft) -> int:
        if (code := self.grid.parity) is None:
            return 0
        parities = self._by_page(draft, code.of, self._parities)
        return reduce(xor, parities, code.join(self.message.parity))

    def map_pages(
        self, function: Callable[[Item], Result], pages: Iterable[Item]
    ) -> Iterator[Result]:
        threaded = self.page_size >= _THREADED_PAGE_SIZE
        return parallel_map(function, pages) if threaded else map(function, pages)

    def _by_page(
        self, draft: Draft, encode: Callable[[bytes, int, int], Result], known: dict[Page, Result]
    ) -> list[Result]:
        length, size = self.length, self.page_size
        if length <= size:
            self.work.spend(self.grid.encoding_steps(length))
            return [encode(render(self.y, draft.patches(), 0, length), length, 0)]

        def encode_page(page: Page) -> Result:
            start, shift, patches = page
            symbols = render(self.y, patches, start, min(start + size + 1, length), shift)
            return encode(symbols, min(size, len(symbols)), start)

        pages = list(self._pages(draft))
        new = [page for page in pages if page not in known]
        self.work.spend(2 * len(pages) + len(new) * (10 + len(self.syndromes) // 2))
        self.work.read(len(new) * size, self.grid.encoding_steps(len(new) * size))
        known.update(zip(new, self.map_pages(encode_page, new), strict=True))
        return [known[page] for page in pages]

    def _pages(self, draft: Draft) -> Iterator[Page]:
        patches, shift = draft.patches(), 0
        for start in range(0, self.length, self.page_size):
            while patches and patches[0].stop <= start:
                passed = patches.pop(0)
                shift = passed.y_stop - passed.stop
            stop = start + self.page_size
            if not patches or patches[0].start > stop:
                yield start, shift, ()
            elif patches[0].text is None and patches[0].start <= start and patches[0].stop > stop:
                yield 0, 0, (Patch(0, self.length, 0, 0, 1),)  # all pages of zeros give the same
            else:
                yield start, shift, tuple(patch for patch in patches if patch.start <= stop)


class _SourceText:
    def __init__(self, source: Source) -> None:
        self._source = source

    def __getitem__(self, span: slice, /) -> bytes:
        return bytes(self._source.read(span.start, span.stop))
