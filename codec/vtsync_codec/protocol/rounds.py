"""Two-way clues: asks a server, by position, for what the strategy wants to know."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from vtsync_codec.base import spans
from vtsync_codec.base.bits import packed_size, read_numbers
from vtsync_codec.base.source import Source
from vtsync_codec.base.wire import EXCHANGE_VERSION, Reader, open_versioned
from vtsync_codec.cascade.assembly import Assembly
from vtsync_codec.cascade.clues import Clue, Level, Sample, Syndromes, block_offsets
from vtsync_codec.cascade.decoder import descend
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import fingerprinter
from vtsync_codec.cascade.kernels import Numbers
from vtsync_codec.cascade.oneway.layout import Layout
from vtsync_codec.cascade.oneway.parity import ParityClues
from vtsync_codec.protocol.attempt import Send
from vtsync_codec.protocol.opening import MAX_SIZE_WITH_PARITY, Offer, Opening
from vtsync_codec.protocol.query import MAX_SPANS, BlockAsk, pack_query
from vtsync_codec.protocol.strategy import Strategy

OnStep = Callable[[str], None]

# How well content compresses, where no opening has said.
_ASSUMED_RATIO = 3


def find_pieces(
    opening: Opening, stale: Source, send: Send, report: OnStep, *, careful: bool
) -> Assembly:
    """A careful pass follows a false match. It takes longer fingerprints, and no parity."""
    assembly, block_size = Assembly(opening.size, stale), None
    if opening.offer == Offer.PARITY and opening.size <= MAX_SIZE_WITH_PARITY and not careful:
        reader = Reader(opening.payload, "server's reply")
        parity = ParityClues(
            Layout.read(reader, opening.digest, opening.size), reader, exhaustive=False
        )
        descend(assembly, parity)
        parity.fill(assembly)
        block_size = parity.block_size
        report(
            f"Parity in the first reply, down to {block_size:,}-byte blocks: {assembly.describe()}"
        )
    download_size = opening.download_size or opening.size // _ASSUMED_RATIO
    strategy = Strategy(opening.size, download_size, block_size, careful=careful)
    descend(assembly, _ServerClues(opening, send, strategy, report))
    return assembly


class _ServerClues:
    def __init__(self, opening: Opening, send: Send, strategy: Strategy, on_step: OnStep) -> None:
        self.hasher = fingerprinter(opening.digest, fingerprint_bits(opening.size))
        self._send, self._strategy, self._on_step = send, strategy, on_step

    def clues(self, assembly: Assembly) -> Iterator[Clue]:
        strategy, level = self._strategy, None
        while plan := strategy.next_round(assembly):
            syndromes, blocks, samples = self._fetch(plan, assembly.size)
            if plan.syndromes and level:
                offsets = block_offsets(plan.syndromes.spans, plan.syndromes.block_size)
                yield Syndromes(level, dict(zip(offsets.tolist(), syndromes.tolist(), strict=True)))
                self._report(plan.syndromes, assembly)
            if plan.blocks:
                level = self._level(plan.blocks, blocks, assembly)
                yield level
                self._report(plan.blocks, assembly)
            if plan.samples:
                sample = Sample(self._level(plan.samples, samples, assembly))
                yield sample
                strategy.similarity.note_samples(plan.samples.spans, sample.found)

    def _level(self, ask: BlockAsk, values: Numbers, assembly: Assembly) -> Level:
        """Less the blocks that this round has placed since they were asked for."""
        offsets = block_offsets(ask.spans, ask.block_size)
        missing = np.searchsorted(np.ravel(assembly.gap_spans), offsets, "right") % 2 == 1
        margin, tolerance = self._strategy.margin, self._strategy.tolerance(assembly, ask)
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

    def _report(self, ask: BlockAsk, assembly: Assembly) -> None:
        self._on_step(
            f"{ask.count:,} {ask.kind.name.lower()} of {ask.block_size:,}-byte blocks, "
            f"{ask.bits} bits each: {assembly.describe()}"
        )


def _within_limits(ask: BlockAsk) -> list[BlockAsk]:
    batches = spans.batches(ask.spans, ask.most_covered, MAX_SPANS)
    return [replace(ask, spans=batch) for batch in batches]
