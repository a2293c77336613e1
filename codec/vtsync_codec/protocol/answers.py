"""The server's side of the cascade: answers about one version, with no state between them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vtsync_codec.base.bits import pack_numbers
from vtsync_codec.base.compression import compress
from vtsync_codec.base.source import Source, Span
from vtsync_codec.base.wire import EXCHANGE_VERSION
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import fingerprinter
from vtsync_codec.cascade.kernels import Numbers
from vtsync_codec.cascade.single_edits import syndrome
from vtsync_codec.protocol import offers
from vtsync_codec.protocol.index import Index
from vtsync_codec.protocol.opening import MAX_INLINE_SIZE, Offer, Opening
from vtsync_codec.protocol.query import INDEXED_BLOCK, Ask, BytesAsk, Kind, unpack_query

# Parity seldom ends a pull, so content wins even when it is longer by a request or two.
_PARITY_HANDICAP = 400


class Version:
    def __init__(self, digest: bytes, content: Source, index: Source | None) -> None:
        self.digest = digest
        self.content = content
        self._index = None if index is None else Index(index, content.size)

    def answer(self, query: bytes) -> bytes:
        asks = unpack_query(query, self.content.size)
        return b"".join([EXCHANGE_VERSION, *map(self._answer, asks)])

    def download_size(self) -> int:
        return self._stored.download_size if self._stored else offers.download_size(self.content)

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

    def _answer(self, ask: Ask) -> bytes:
        if isinstance(ask, BytesAsk):
            wanted, context = (self.content.read_many(each) for each in (ask.spans, ask.context))
            return compress(b"".join(wanted), b"".join(context))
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


def build_opening(
    version: Version, offer: Offer, *, alphabet: str | None, is_tree: bool, exchange: int = 1
) -> bytes:
    size, download_size, payload = version.content.size, 0, b""
    if offer in (Offer.MULTILAYER, Offer.PARITY):
        download_size = version.download_size()
        payload = version.parity() if offer == Offer.PARITY else version.multilayer(alphabet)
    if offer != Offer.HEADER and size <= MAX_INLINE_SIZE:
        content = compress(version.content.read(0, size))
        handicap = _PARITY_HANDICAP if offer == Offer.PARITY else 0
        if not payload or len(content) <= len(payload) + handicap:
            offer, payload = Offer.CONTENT, content
    offer = offer if payload else Offer.HEADER
    return Opening(
        version.digest, size, alphabet, is_tree, download_size, offer, payload, exchange
    ).pack()
