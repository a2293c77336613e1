"""The server's side of the cascade: answers about one version, with no state between them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vtsync_codec.base.bits import pack_numbers
from vtsync_codec.base.compression import BEST_LEVEL, compress, quickly_compressed_size
from vtsync_codec.base.source import MemorySource, Source, Span
from vtsync_codec.base.wire import sized, varint
from vtsync_codec.cascade.arrays import Numbers
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import Fingerprinter, fingerprinter
from vtsync_codec.cascade.in_place import make_checks
from vtsync_codec.cascade.lines import line_hasher, lines_of
from vtsync_codec.cascade.single_edits import syndromes
from vtsync_codec.protocol.wire import offers
from vtsync_codec.protocol.wire.asks import (
    INDEXED_BLOCK,
    INDEXED_SIZE,
    MAX_LINES,
    Ask,
    BlockAsk,
    BytesAsk,
    Kind,
)
from vtsync_codec.protocol.wire.index import Index
from vtsync_codec.protocol.wire.opening import MAX_INLINE_SIZE, Offer, Opening
from vtsync_codec.protocol.wire.query import unpack_query
from vtsync_codec.protocol.wire.survey import pack_survey, survey_asks

# Parity seldom ends a pull, so content wins even when it is longer by a request or two.
_PARITY_HANDICAP = 400
_WITH_PARITY = Offer.PARITY, Offer.LEVEL_PARITY, Offer.SURVEY
_WITH_MULTILAYER = Offer.MULTILAYER, Offer.IN_PLACE_SURVEY
_SURVEYS = Offer.SURVEY, Offer.IN_PLACE_SURVEY


class Version:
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
            case Kind.DOWNLOAD_SIZE:
                return varint(self.download_size)
            case Kind.LINES:
                return self._lines(ask)
            case Kind.SYNDROMES:
                return pack_numbers(syndromes(self._read(ask.spans), ask.block_size), ask.bits)
            case Kind.CHECKS:
                checks = make_checks(self._fingerprints(ask), ask.checks, self._hasher.field)
                return pack_numbers(checks, ask.bits)
            case _:
                return pack_numbers(self._fingerprints(ask), ask.bits)

    @cached_property
    def download_size(self) -> int:
        return self._stored.download_size if self._stored else quickly_compressed_size(self.content)

    def parity(self) -> bytes:
        if self._stored:
            return self._stored.parity
        return offers.first_parity(self.digest, self.content)

    def multilayer(self, alphabet: str | None) -> bytes:
        if self._stored and not alphabet:
            return self._stored.multilayer
        return offers.first_message(self.digest, self.content, alphabet)

    @cached_property
    def _stored(self) -> offers.Offers | None:
        return self._index.offers() if self._index else None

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
        """End to end. Spans of blocks hold whole ones, but for the version's last."""
        return b"".join(self.content.read_many(spans))


def build_opening(
    version: Version, offer: Offer, *, alphabet: str | None, is_tree: bool, exchange: int = 1
) -> bytes:
    size, download_size, payload = version.content.size, 0, b""
    if offer in (*_WITH_PARITY, *_WITH_MULTILAYER):
        download_size = version.download_size
        payload = version.parity() if offer in _WITH_PARITY else version.multilayer(alphabet)
    if offer == Offer.LEVEL_PARITY or (offer == Offer.SURVEY and size < INDEXED_SIZE):
        payload = offers.without_leaves(version.digest, size, payload)
    if offer in _SURVEYS and size > MAX_INLINE_SIZE:
        asks = survey_asks(size, download_size, in_place=offer == Offer.IN_PLACE_SURVEY)
        payload = pack_survey(payload, [(ask, version.answer_one(ask)) for ask in asks])
    elif offer != Offer.HEADER and size <= MAX_INLINE_SIZE:
        content = compress(version.content.read(0, size))
        handicap = _PARITY_HANDICAP if offer in _WITH_PARITY else 0
        if not payload or offer in _SURVEYS or len(content) <= len(payload) + handicap:
            offer, payload = Offer.CONTENT, content
    offer = offer if payload else Offer.HEADER
    return Opening(
        version.digest, size, alphabet, is_tree, download_size, offer, payload, exchange
    ).pack()
