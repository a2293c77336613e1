"""The one-way message: made from the object alone, it repairs every copy within its budget."""

from typing import Literal, Self

from pydantic import ConfigDict, Field, ValidationError, model_validator

from vtsync_codec import wire
from vtsync_codec.alphabet import Alphabet, read_sequence
from vtsync_codec.cascade.decoder import descend
from vtsync_codec.cascade.draft import Draft
from vtsync_codec.cascade.field import MAX_BITS, MIN_BITS
from vtsync_codec.cascade.shape import LEAF_SIZES, MAX_NEW_BYTES, MAX_PLACES, Shape
from vtsync_codec.cascade.sketch import Sketch, make_sketch
from vtsync_codec.cascade.squeeze import squeeze, unsqueeze
from vtsync_codec.errors import DecodeError, InputError, LimitError
from vtsync_codec.multilayer.message import first_problem
from vtsync_codec.multilayer.params import Schema
from vtsync_codec.source import Bytes, MemorySource, Source, as_source

# A false match ruins a decode. Fingerprints are wide enough for one in 2^20 decodes, or fewer.
_MARGIN = 20
# Content that compresses to less than its sketch is sent whole, if it is no larger than this.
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
    whole: bool = Field(description="Whether the payload is the compressed content, not a sketch.")
    payload: bytes = Field(repr=False, description="In hex.")

    @model_validator(mode="after")
    def _check_payload(self) -> Self:
        if self.alphabet is not None:
            Alphabet(self.alphabet)
        if not self._shape.is_sound:
            raise ValueError("the leaf size is impossible")
        if self.whole and self.size > _MAX_WHOLE_SIZE:
            raise ValueError(f"no content above {_MAX_WHOLE_SIZE:,} bytes is sent whole")
        if not self.whole and len(self.payload) != self._shape.packed_size:
            raise ValueError(f"the budget needs a payload of {self._shape.packed_size:,} bytes")
        return self

    @property
    def _shape(self) -> Shape:
        budget = self.places, self.new_bytes
        return Shape(self.digest, self.size, *budget, self.fingerprint_bits, self.leaf_size)

    def pack(self) -> bytes:
        head = self.digest + wire.varint(self.size) + self._shape.pack() + bytes([self.whole])
        letters = wire.sized((self.alphabet or "").encode())
        return wire.seal(wire.MessageKind.CASCADE, head + letters + self.payload)


def read_cascade(reader: wire.Reader) -> CascadeMessage:
    shape = Shape.read(reader, reader.take(wire.DIGEST_SIZE), reader.varint())
    try:
        return _message(shape, bool(reader.varint(1)), reader.text() or None, reader.rest())
    except ValidationError as error:
        raise reader.error(first_problem(error)) from None


def encode_cascade(
    content: Source | Bytes, *, places: int, new_bytes: int, alphabet: str | None = None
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
    shape = smallest_shape(content.sha256(), content.size, places, new_bytes)
    if content.size <= min(_PLAUSIBLE_COMPRESSION * shape.packed_size, _MAX_WHOLE_SIZE):
        compressed = squeeze(content.read(0, content.size))
        if len(compressed) < shape.packed_size:
            return _message(shape, True, alphabet, compressed)
    return _message(shape, False, alphabet, make_sketch(shape, content))


def repair_cascade(stale: Source, message: CascadeMessage) -> Source:
    if message.whole:
        content: Source = MemorySource(unsqueeze(message.payload, message.size))
    else:
        content = _decode(_tidy(stale, message.alphabet), message)
    if content.sha256() != message.digest:
        raise _past_budget(message)
    return content


def smallest_shape(digest: bytes, size: int, places: int, new_bytes: int) -> Shape:
    shapes = []
    for leaf in LEAF_SIZES:
        # Two blocks are sought for each fingerprint sent, at any place of a copy of this size.
        sought = 2 * Shape(digest, size, places, new_bytes, MAX_BITS, leaf).fingerprint_count
        bits = min(max((size * sought).bit_length() + _MARGIN, MIN_BITS), MAX_BITS)
        shapes.append(Shape(digest, size, places, new_bytes, bits, leaf))
    sound = [shape for shape in shapes if shape.is_sound]
    if not sound:
        raise LimitError("A message covers at most 64 TiB. Split the content.")
    return min(sound, key=lambda shape: shape.packed_size)


def _tidy(text: Source, alphabet: str | None) -> Source:
    return MemorySource(Alphabet(alphabet).tidy(read_sequence(text))) if alphabet else text


def _decode(stale: Source, message: CascadeMessage) -> Source:
    shape = message._shape
    # No content within budget is longer, so a lie about the size cannot buy work.
    leaves = shape.leaf_code.capacity * shape.leaf
    if message.size > (message.places + 1) * stale.size + leaves:
        raise _past_budget(message)
    sketch = Sketch(shape, wire.Reader(message.payload, "message"), exhaustive=True)
    draft = Draft(shape.size, stale)
    descend(draft, sketch)
    sketch.fill(draft)
    if draft.gaps:
        raise _past_budget(message)
    return draft.content()


def _message(shape: Shape, whole: bool, alphabet: str | None, payload: bytes) -> CascadeMessage:
    return CascadeMessage(
        size=shape.size,
        digest=shape.digest,
        places=shape.places,
        new_bytes=shape.new_bytes,
        fingerprint_bits=shape.bits,
        leaf_size=shape.leaf,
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
