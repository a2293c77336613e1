"""The first reply of a pull: what the object is, and the cheapest thing likely to repair the copy.

A client whose copy is current needs nothing else, so this module imports nothing heavy.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Self

from vtsync_codec.alphabet import MAX_SEQUENCE_BYTES, Alphabet
from vtsync_codec.errors import InputError
from vtsync_codec.wire import DIGEST_SIZE, EXCHANGE_VERSION, open_versioned, sized, varint

if TYPE_CHECKING:
    from vtsync_codec.cascade.version import Version

# How much of its copy's digest a client shows. It compares the whole digest itself.
HAVE_SIZE = 9
# Content up to this size may come in the opening. More goes as a download, which can resume.
_MAX_INLINE_SIZE = 1 << 16
# A sketch takes a pass over the content for each level, which a larger object would feel.
MAX_SKETCHED_SIZE = 32 << 20
# A sketch seldom ends a pull, so content wins even when it is longer by a request or two.
_SKETCH_HANDICAP = 400

_TREE_FLAG, _SEQUENCE_FLAG = 4, 8


class Offer(IntEnum):
    HEADER = 0
    CONTENT = 1
    MULTILAYER = 2
    SKETCH = 3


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
        from vtsync_codec.cascade.squeeze import unsqueeze

        return unsqueeze(self.payload, self.size)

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
        if flags >= 2 * _SEQUENCE_FLAG or (offer == Offer.CONTENT and size > _MAX_INLINE_SIZE):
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


def first_edits(size: int) -> int:
    """The edit budget of the opening's multilayer message."""
    return min(size // 12, 8)


def choose_offer(
    digest: bytes, size: int, alphabet: str | None, have: bytes, have_size: int | None
) -> Offer:
    if have == digest[:HAVE_SIZE]:
        return Offer.HEADER
    if not have_size:
        return Offer.CONTENT
    # The length of typed text says little of how many letters it holds.
    if alphabet or abs(size - have_size) <= first_edits(size):
        return Offer.MULTILAYER
    return Offer.SKETCH


def build_opening(
    version: "Version", offer: Offer, *, alphabet: str | None, is_tree: bool
) -> bytes:
    from vtsync_codec.cascade.squeeze import squeeze

    size, download_size, payload = version.content.size, 0, b""
    if offer in (Offer.MULTILAYER, Offer.SKETCH):
        download_size = version.download_size()
        payload = version.sketch() if offer == Offer.SKETCH else version.multilayer(alphabet)
    if offer != Offer.HEADER and size <= _MAX_INLINE_SIZE:
        content = squeeze(version.content.read(0, size))
        handicap = _SKETCH_HANDICAP if offer == Offer.SKETCH else 0
        if not payload or len(content) <= len(payload) + handicap:
            offer, payload = Offer.CONTENT, content
    offer = offer if payload else Offer.HEADER
    return Opening(version.digest, size, alphabet, is_tree, download_size, offer, payload).pack()
