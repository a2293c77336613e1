"""The two-way source: asks a server, by position, for what the strategy wants to know."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from vtsync_codec.cascade import spans
from vtsync_codec.cascade.bits import packed_size, read_numbers
from vtsync_codec.cascade.draft import Draft
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import fingerprinter
from vtsync_codec.cascade.kernels import Numbers
from vtsync_codec.cascade.level import Clue, Level, Sample, Syndromes, block_offsets
from vtsync_codec.cascade.query import (
    MAX_SPANS,
    BlockAsk,
    Send,
    pack_query,
)
from vtsync_codec.cascade.strategy import Strategy
from vtsync_codec.wire import EXCHANGE_VERSION, open_versioned


class ServerClues:
    def __init__(
        self,
        digest: bytes,
        size: int,
        send: Send,
        strategy: Strategy,
        on_step: Callable[[str], None],
    ) -> None:
        self.hasher = fingerprinter(digest, fingerprint_bits(size))
        self._send, self._strategy, self._on_step = send, strategy, on_step

    def clues(self, draft: Draft) -> Iterator[Clue]:
        strategy, level = self._strategy, None
        while plan := strategy.next_round(draft):
            syndromes, blocks, samples = self._fetch(plan, draft.size)
            if plan.syndromes and level:
                offsets = block_offsets(plan.syndromes.spans, plan.syndromes.block_size)
                yield Syndromes(level, dict(zip(offsets.tolist(), syndromes.tolist(), strict=True)))
                self._report(plan.syndromes, draft)
            if plan.blocks:
                level = self._level(plan.blocks, blocks, draft)
                yield level
                self._report(plan.blocks, draft)
            if plan.samples:
                sample = Sample(self._level(plan.samples, samples, draft))
                yield sample
                strategy.note_samples(plan.samples.spans, sample.found)

    def _level(self, ask: BlockAsk, values: Numbers, draft: Draft) -> Level:
        """Less the blocks that this round has placed since they were asked for."""
        offsets = block_offsets(ask.spans, ask.block_size)
        missing = np.searchsorted(np.ravel(draft.gap_spans), offsets, "right") % 2 == 1
        margin, tolerance = self._strategy.margin, self._strategy.tolerance(draft, ask)
        return Level(ask.block_size, offsets[missing], values[missing], ask.bits, margin, tolerance)

    def _fetch(self, asks: tuple[BlockAsk | None, ...], size: int) -> list[Numbers]:
        """The numbers of each ask: in one request, unless the server's limits call for more."""
        answers: list[list[Numbers]] = [[np.empty(0, np.int64)] for _ in asks]
        for parts in zip_longest(*(_within_limits(ask) if ask else [] for ask in asks)):
            sent = [part for part in parts if part]
            length = len(EXCHANGE_VERSION) + sum(
                packed_size(part.count, part.bits) for part in sent
            )
            reader = open_versioned(self._send(pack_query(sent, size), length), "reply")
            for answer, part in zip(answers, parts, strict=True):
                if part:
                    answer.append(read_numbers(reader, part.count, part.bits))
            reader.finish()
        return [np.concatenate(answer) for answer in answers]

    def _report(self, ask: BlockAsk, draft: Draft) -> None:
        self._on_step(
            f"{ask.count:,} {ask.kind.name.lower()} of {ask.block_size:,}-byte blocks, "
            f"{ask.bits} bits each: {draft.describe()}"
        )


def _within_limits(ask: BlockAsk) -> list[BlockAsk]:
    batches = spans.batches(ask.spans, ask.most_covered, MAX_SPANS)
    return [replace(ask, spans=batch) for batch in batches]
