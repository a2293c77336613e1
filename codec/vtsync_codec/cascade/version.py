"""The server's side of the cascade: answers about one version, with no state between them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vtsync_codec.cascade import summary
from vtsync_codec.cascade.bits import pack_numbers
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import fingerprinter
from vtsync_codec.cascade.index import Index
from vtsync_codec.cascade.kernels import Numbers
from vtsync_codec.cascade.query import INDEXED_BLOCK, Ask, BytesAsk, Kind, unpack_query
from vtsync_codec.cascade.single_edits import syndrome
from vtsync_codec.cascade.squeeze import squeeze
from vtsync_codec.source import Source, Span
from vtsync_codec.wire import EXCHANGE_VERSION


class Version:
    def __init__(self, digest: bytes, content: Source, index: Source | None) -> None:
        self.digest = digest
        self.content = content
        self._index = None if index is None else Index(index, content.size)

    def answer(self, query: bytes) -> bytes:
        asks = unpack_query(query, self.content.size)
        return b"".join([EXCHANGE_VERSION, *map(self._answer, asks)])

    def download_size(self) -> int:
        return self._stored.download_size if self._stored else summary.download_size(self.content)

    def sketch(self) -> bytes:
        if self._stored:
            return self._stored.sketch
        return summary.first_sketch(self.digest, self.content)

    def multilayer(self, alphabet: str | None) -> bytes:
        if self._stored and not alphabet:
            return self._stored.multilayer
        return summary.first_message(self.digest, self.content, alphabet)

    @cached_property
    def _stored(self) -> summary.Summary | None:
        return self._index.summary() if self._index else None

    def _answer(self, ask: Ask) -> bytes:
        if isinstance(ask, BytesAsk):
            wanted, context = (self.content.read_many(each) for each in (ask.spans, ask.context))
            return squeeze(b"".join(wanted), b"".join(context))
        compute = self._syndromes if ask.kind == Kind.SYNDROMES else self._fingerprints
        return pack_numbers(compute(ask.spans, ask.block_size), ask.bits)

    def _fingerprints(self, spans: Sequence[Span], block_size: int) -> Numbers:
        if self._index and block_size >= INDEXED_BLOCK:
            return self._index.fingerprints(spans, block_size)
        hasher = fingerprinter(self.digest, fingerprint_bits(self.content.size))
        return hasher.blocks(self._blocks(spans), block_size)

    def _syndromes(self, spans: Sequence[Span], block_size: int) -> Numbers:
        data = self._blocks(spans)
        blocks = (data[at : at + block_size] for at in range(0, len(data), block_size))
        return np.fromiter(map(syndrome, blocks), np.int64)

    def _blocks(self, spans: Sequence[Span]) -> bytes:
        """Spans are whole blocks, but for the version's last, so they can be read end to end."""
        return b"".join(self.content.read_many(spans))
