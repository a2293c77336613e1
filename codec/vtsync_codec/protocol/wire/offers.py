"""What an opening can offer for a version, and which offer suits a copy."""

from dataclasses import dataclass
from typing import Self

from vtsync_codec.base.bits import packed_size
from vtsync_codec.base.compression import quickly_compressed_size
from vtsync_codec.base.source import Source
from vtsync_codec.base.wire import Reader, sized, varint
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.oneway.layout import Layout
from vtsync_codec.cascade.oneway.parity import make_parity
from vtsync_codec.multilayer.content import encode_content
from vtsync_codec.protocol.wire.asks import INDEXED_SIZE
from vtsync_codec.protocol.wire.opening import (
    HAVE_SIZE,
    MAX_INLINE_SIZE,
    MAX_SIZE_WITH_PARITY,
    Offer,
)

# The budget of the first reply's parity. It costs what two more requests would, and saves three.
_PLACES, _NEW_BYTES, _LEAF = 4, 0, 16
_LARGE_GROWTH = 2048


@dataclass(frozen=True)
class Offers:
    """Those of a large version are made once, at upload, and kept in its index."""

    download_size: int
    multilayer: bytes
    parity: bytes

    def pack(self) -> bytes:
        return varint(self.download_size) + sized(self.multilayer) + sized(self.parity)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.varint(), reader.sized(), reader.sized())


def first_edits(size: int) -> int:
    """The edit budget of the opening's multilayer message."""
    return min(size // 12, 8)


def choose_offer(
    digest: bytes,
    size: int,
    alphabet: str | None,
    have: bytes,
    have_size: int | None,
    exchange: int = 1,
) -> Offer:
    if have == digest[:HAVE_SIZE]:
        return Offer.HEADER
    if not have_size:
        return Offer.CONTENT
    if exchange > 1 and not alphabet and have_size == size > MAX_INLINE_SIZE:
        return Offer.IN_PLACE_SURVEY
    # The length of typed text says little of how many letters it holds.
    if alphabet or abs(size - have_size) <= first_edits(size):
        return Offer.MULTILAYER
    if exchange == 1:
        return Offer.PARITY
    # A small object's parity often ends the pull. A level would be a large share of that, unless
    # there is much to fetch in any case.
    if size >= INDEXED_SIZE or (size > MAX_INLINE_SIZE and size - have_size >= _LARGE_GROWTH):
        return Offer.SURVEY
    return Offer.LEVEL_PARITY if size - have_size > _PLACES * _LEAF else Offer.PARITY


def make_offers(digest: bytes, content: Source) -> Offers:
    return Offers(
        quickly_compressed_size(content),
        first_message(digest, content),
        first_parity(digest, content),
    )


def first_message(digest: bytes, content: Source, alphabet: str | None = None) -> bytes:
    """The multilayer message, less the digest and the alphabet, which the reply has already."""
    edits = first_edits(content.size)
    message = encode_content(content, edits=edits, alphabet=alphabet, digest=digest)
    return message.model_copy(update={"digest": None, "alphabet": None}).pack_body()


def first_parity(digest: bytes, content: Source) -> bytes:
    if content.size > MAX_SIZE_WITH_PARITY:
        return b""
    layout = Layout(
        digest, content.size, _PLACES, _NEW_BYTES, fingerprint_bits(content.size), _LEAF
    )
    return layout.pack() + make_parity(layout, content)


def without_leaves(digest: bytes, size: int, parity: bytes) -> bytes:
    """For a copy that lacks more bytes than the leaves could give."""
    if not parity:
        return b""
    layout = Layout.read(Reader(parity, "stored index"), digest, size)
    return parity[: len(layout.pack()) + packed_size(layout.fingerprint_count, layout.bits)]
