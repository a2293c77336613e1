"""The first reply of a pull: what the object is, and one offer towards repairing the copy.

A client whose copy is current needs nothing else, so this module imports nothing heavy.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

from vtsync_codec.base.alphabet import MAX_SEQUENCE_BYTES, Alphabet
from vtsync_codec.base.compression import decompress
from vtsync_codec.base.errors import InputError
from vtsync_codec.base.wire import DIGEST_SIZE, EXCHANGE_VERSION, open_versioned, sized, varint

# How much of its copy's digest a client shows. It compares the whole digest itself.
HAVE_SIZE = 9
# Content up to this size may come in the opening. More goes as a download, which can resume.
MAX_INLINE_SIZE = 1 << 16
# Parity takes a pass over the content for each level, which a larger object would feel.
MAX_SIZE_WITH_PARITY = 32 << 20

_TREE_FLAG, _SEQUENCE_FLAG = 4, 8


class Offer(IntEnum):
    HEADER = 0
    CONTENT = 1
    MULTILAYER = 2
    PARITY = 3


@dataclass(frozen=True)
class Opening:
    digest: bytes
    size: int
    alphabet: str | None = None
    is_tree: bool = False
    download_size: int = 0  # an estimate, or 0 where there is none
    offer: Offer = Offer.HEADER
    payload: bytes = b""  # what is on offer, packed

    @property
    def content(self) -> bytes | None:
        """The whole object, where the opening holds it."""
        if self.offer != Offer.CONTENT:
            return None
        return decompress(self.payload, self.size)

    def pack(self) -> bytes:
        flags = self.offer | _TREE_FLAG * self.is_tree | _SEQUENCE_FLAG * bool(self.alphabet)
        letters = sized(self.alphabet.encode()) if self.alphabet else b""
        head = EXCHANGE_VERSION + bytes([flags]) + self.digest + varint(self.size) + letters
        return head + varint(self.download_size) + self.payload

    @classmethod
    def unpack(cls, reply: bytes) -> Self:
        reader = open_versioned(reply, "server's reply")
        flags, digest, size = reader.byte(), reader.take(DIGEST_SIZE), reader.varint()
        offer, alphabet = Offer(flags & 3), reader.text() if flags & _SEQUENCE_FLAG else None
        if flags >= 2 * _SEQUENCE_FLAG or (offer == Offer.CONTENT and size > MAX_INLINE_SIZE):
            raise reader.error("its flags are impossible")
        if alphabet is not None:
            try:
                Alphabet(alphabet)
            except InputError:
                raise reader.error("its alphabet is impossible") from None
            if size > MAX_SEQUENCE_BYTES:
                raise reader.error("it is too long for a sequence")
        is_tree = bool(flags & _TREE_FLAG)
        return cls(digest, size, alphabet, is_tree, reader.varint(), offer, reader.rest())
