"""The one-way message: made from the object alone, it repairs every copy within its budget."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, ValidationError, model_validator

from vtsync_codec.base import wire
from vtsync_codec.base.alphabet import Alphabet
from vtsync_codec.base.compression import compress, decompress
from vtsync_codec.base.errors import DecodeError, InputError, LimitError
from vtsync_codec.base.source import MemorySource, Readable, Source, as_source
from vtsync_codec.cascade.assembly import Assembly
from vtsync_codec.cascade.decoder import descend
from vtsync_codec.cascade.field import MAX_BITS, MIN_BITS
from vtsync_codec.cascade.oneway.layout import LEAF_SIZES, MAX_NEW_BYTES, MAX_PLACES, ParityLayout
from vtsync_codec.cascade.oneway.parity import ParityClues, make_parity
from vtsync_codec.multilayer.message import first_problem
from vtsync_codec.multilayer.params import Schema

# A false match ruins a decode. Fingerprints are wide enough for one in 2^20 decodes, or fewer.
_MARGIN = 20
# Content that compresses to less than its parity is sent whole, if it is no larger than this.
_MAX_WHOLE_SIZE = 64 << 20
_PLAUSIBLE_COMPRESSION = 4


class CascadeMessage(Schema):
    """Repairs a copy that differs in at most `places` places and lacks at most `new_bytes`."""

    model_config = ConfigDict(ser_json_bytes="hex", val_json_bytes="hex")

    kind: Literal["cascade"] = "cascade"
    version: Literal[1] = 1
    size: int = Field(ge=0, le=wire.MAX_SIZE, description="The length of the content in bytes.")
    digest: bytes = Field(
        min_length=wire.DIGEST_SIZE,
        max_length=wire.DIGEST_SIZE,
        description="The SHA-256 of the content, in hex.",
    )
    alphabet: str | None = Field(
        default=None, max_length=256, description="The letters of a sequence typed as text."
    )
    places: int = Field(ge=1, le=MAX_PLACES)
    new_bytes: int = Field(ge=0, le=MAX_NEW_BYTES)
    fingerprint_bits: int = Field(ge=MIN_BITS, le=MAX_BITS)
    leaf_size: int
    whole: bool = Field(description="Whether the payload is the compressed content, not parity.")
    payload: bytes = Field(repr=False, description="In hex.")

    @model_validator(mode="after")
    def _check_payload(self) -> Self:
        if self.alphabet is not None:
            Alphabet(self.alphabet)
        if not self._layout.is_sound:
            raise ValueError("the leaf size is impossible")
        if self.whole and self.size > _MAX_WHOLE_SIZE:
            raise ValueError(f"no content above {_MAX_WHOLE_SIZE:,} bytes is sent whole")
        if not self.whole and len(self.payload) != self._layout.packed_size:
            raise ValueError(f"the budget needs a payload of {self._layout.packed_size:,} bytes")
        return self

    @property
    def _layout(self) -> ParityLayout:
        budget = self.places, self.new_bytes
        return ParityLayout(self.digest, self.size, *budget, self.fingerprint_bits, self.leaf_size)

    def pack(self) -> bytes:
        head = self.digest + wire.varint(self.size) + self._layout.pack() + bytes([self.whole])
        letters = wire.sized((self.alphabet or "").encode())
        return wire.seal(wire.MessageKind.CASCADE, head + letters + self.payload)


def read_cascade(reader: wire.Reader) -> CascadeMessage:
    layout = ParityLayout.read(reader, reader.take(wire.DIGEST_SIZE), reader.varint())
    try:
        return _message(layout, bool(reader.varint(1)), reader.text() or None, reader.rest())
    except ValidationError as error:
        raise reader.error(first_problem(error)) from None


def encode_cascade(
    content: Readable, *, places: int, new_bytes: int, alphabet: str | None = None
) -> CascadeMessage:
    """A deletion of any length is one place. So is an insertion or a replacement.

    With an alphabet, the content and every copy are sequences typed as text.
    """
    if places < 1 or new_bytes < 0:
        raise InputError("A budget is at least 1 place and 0 new bytes. Raise it.")
    if places > MAX_PLACES or new_bytes > MAX_NEW_BYTES:
        raise LimitError(
            f"A budget is at most {MAX_PLACES:,} places and {MAX_NEW_BYTES:,} new bytes. "
            "For a larger change, pull the object or send it compressed."
        )
    content = _tidy(as_source(content), alphabet)
    layout = smallest_layout(content.sha256(), content.size, places, new_bytes)
    if content.size <= min(_PLAUSIBLE_COMPRESSION * layout.packed_size, _MAX_WHOLE_SIZE):
        compressed = compress(content.read(0, content.size))
        if len(compressed) < layout.packed_size:
            return _message(layout, True, alphabet, compressed)
        del compressed  # It may hold 64 MiB, and making the parity needs the memory.
    return _message(layout, False, alphabet, make_parity(layout, content))


def repair_cascade(stale: Source, message: CascadeMessage) -> Source:
    if message.whole:
        content: Source = MemorySource(decompress(message.payload, message.size))
    else:
        content = _decode(_tidy(stale, message.alphabet), message)
    if content.sha256() != message.digest:
        raise _past_budget(message)
    return content


def smallest_layout(digest: bytes, size: int, places: int, new_bytes: int) -> ParityLayout:
    layouts = []
    for leaf in LEAF_SIZES:
        # Two blocks are sought for each fingerprint sent, at any place of a copy of this size.
        widest = ParityLayout(digest, size, places, new_bytes, MAX_BITS, leaf)
        sought = 2 * widest.fingerprint_count
        bits = min(max((size * sought).bit_length() + _MARGIN, MIN_BITS), MAX_BITS)
        layouts.append(ParityLayout(digest, size, places, new_bytes, bits, leaf))
    sound = [layout for layout in layouts if layout.is_sound]
    if not sound:
        raise LimitError("A message covers at most 64 TiB. Split the content.")
    return min(sound, key=lambda layout: layout.packed_size)


def _tidy(text: Source, alphabet: str | None) -> Source:
    return MemorySource(Alphabet(alphabet).tidy(text)) if alphabet else text


def _decode(stale: Source, message: CascadeMessage) -> Source:
    layout = message._layout
    # No content within budget is longer, so a lie about the size cannot buy work.
    leaves = layout.leaf_code.capacity * layout.leaf
    if message.size > (message.places + 1) * stale.size + leaves:
        raise _past_budget(message)
    parity = ParityClues(layout, wire.Reader(message.payload, "message"), exhaustive=True)
    assembly = Assembly(layout.size, stale)
    descend(assembly, parity)
    parity.fill(assembly)
    if assembly.gaps:
        raise _past_budget(message)
    return assembly.content()


def _message(
    layout: ParityLayout, whole: bool, alphabet: str | None, payload: bytes
) -> CascadeMessage:
    return CascadeMessage(
        size=layout.size,
        digest=layout.digest,
        places=layout.places,
        new_bytes=layout.new_bytes,
        fingerprint_bits=layout.bits,
        leaf_size=layout.leaf,
        alphabet=alphabet,
        whole=whole,
        payload=payload,
    )


def _past_budget(message: CascadeMessage) -> DecodeError:
    return DecodeError(
        f"The copy is past this message's budget of {message.places:,} places and "
        f"{message.new_bytes:,} new bytes. Ask for a message with a larger budget; "
        "`vtsync measure OLD NEW` says how large."
    )
