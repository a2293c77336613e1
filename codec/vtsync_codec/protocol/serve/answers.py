"""The server's side of the cascade: answers about one version, with no state between them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.bits import pack_numbers
from vtsync_codec.base.compression import BEST_LEVEL, compress, quickly_compressed_size
from vtsync_codec.base.source import MemorySource, Source, Span
from vtsync_codec.base.wire import sized, varint
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import Fingerprinter, fingerprinter
from vtsync_codec.cascade.in_place import make_checks
from vtsync_codec.cascade.lines import line_hasher, lines_of
from vtsync_codec.cascade.oneway.parity import make_parity
from vtsync_codec.cascade.single_edits import syndromes
from vtsync_codec.multilayer.content import encode_content
from vtsync_codec.protocol.plan.offers import multilayer_edits, parity_layout
from vtsync_codec.protocol.wire.asks import (
    INDEXED_BLOCK,
    MAX_LINES,
    Ask,
    AskKind,
    BlockAsk,
    BytesAsk,
)
from vtsync_codec.protocol.wire.index import Index
from vtsync_codec.protocol.wire.opening import MAX_SIZE_WITH_PARITY
from vtsync_codec.protocol.wire.query import unpack_query


class ServedVersion:
    def __init__(self, digest: bytes, content: Source, index: Source | None) -> None:
        self.digest = digest
        self.content = content
        self._index = None if index is None else Index(index, content.size)

    def answer(self, query: bytes) -> bytes:
        """The same query always gets the same bytes."""
        asks = unpack_query(query, self.content.size)
        return b"".join([query[:1], *map(self.answer_one, asks)])

    def answer_one(self, ask: Ask) -> bytes:
        if isinstance(ask, BytesAsk):
            wanted, context = self._read(ask.spans), self._read(ask.context)
            return compress(wanted, context, BEST_LEVEL if ask.best else None)
        match ask.kind:
            case AskKind.DOWNLOAD_SIZE:
                return varint(self.download_size)
            case AskKind.LINES:
                return self._lines(ask)
            case AskKind.SYNDROMES:
                return pack_numbers(syndromes(self._read(ask.spans), ask.block_size), ask.bits)
            case AskKind.CHECKS:
                checks = make_checks(self._fingerprints(ask), ask.checks, self._hasher.field)
                return pack_numbers(checks, ask.bits)
            case _:
                return pack_numbers(self._fingerprints(ask), ask.bits)

    @cached_property
    def download_size(self) -> int:
        if self._index:
            return self._index.offers.download_size
        return quickly_compressed_size(self.content)

    def parity(self) -> bytes:
        if self._index:
            return self._index.offers.parity
        if self.content.size > MAX_SIZE_WITH_PARITY:
            return b""
        layout = parity_layout(self.digest, self.content.size)
        return layout.pack() + make_parity(layout, self.content)

    def multilayer(self, alphabet: str | None) -> bytes:
        """The message leaves out the digest and the alphabet, which the opening has already."""
        if self._index and not alphabet:
            return self._index.offers.multilayer
        edits = multilayer_edits(self.content.size)
        message = encode_content(self.content, edits=edits, alphabet=alphabet, digest=self.digest)
        return message.model_copy(update={"digest": None, "alphabet": None}).pack_body()

    @property
    def _hasher(self) -> Fingerprinter:
        return fingerprinter(self.digest, fingerprint_bits(self.content.size))

    def _fingerprints(self, ask: BlockAsk) -> Numbers:
        if self._index and ask.block_size >= INDEXED_BLOCK:
            return self._index.fingerprints(ask.spans, ask.block_size)
        return self._hasher.blocks(self._read(ask.spans), ask.block_size)

    def _lines(self, ask: BlockAsk) -> bytes:
        lengths, values = bytearray(), []
        for edges, some in lines_of(MemorySource(self._read(ask.spans)), line_hasher(self.digest)):
            lengths += np.diff(edges).astype(np.uint8).tobytes()
            values.append(some)
            if len(lengths) >= MAX_LINES:
                break
        del lengths[MAX_LINES:]
        numbers = pack_numbers(np.concatenate(values)[:MAX_LINES], ask.bits)
        return varint(len(lengths)) + sized(compress(lengths)) + numbers

    def _read(self, spans: Sequence[Span]) -> bytes:
        """Joins the spans. Spans of blocks hold whole blocks, except at the version's end."""
        return b"".join(self.content.read_many(spans))
