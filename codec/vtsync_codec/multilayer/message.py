"""The message M, as JSON for people and packed for the wire."""

from math import prod
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, JsonValue, ValidationError, model_validator

from vtsync_codec.base import wire
from vtsync_codec.base.alphabet import Alphabet
from vtsync_codec.multilayer.params import (
    MAX_CONSTRAINTS,
    MAX_EDITS,
    MAX_LAYERS,
    MAX_LENGTH,
    MAX_PARITY_BITS,
    Params,
    RandomBinary,
    ReedSolomon,
    Schema,
)

# The first byte of a packed body says which optional fields follow.
_EDITS = 1
_SMALL_ALPHABET = 2
_REED_SOLOMON = 4
_RANDOM_BINARY = 8
_DIGEST = 16
_LETTERS = 32

# This is the paper's Example 1.
_EXAMPLE_1: JsonValue = {
    "kind": "multilayer",
    "version": 1,
    "params": {
        "layers": [5, 3],
        "chunk_length": 4,
        "alphabet_size": 2,
        "parity": {"kind": "reed-solomon", "checks": 4},
    },
    "length": 60,
    "syndromes": [[10, 6, 3, 4, 11], [11, 20, 4]],
    "parity": [11, 6, 13, 2],
    "max_edits": 4,
    "digest": None,
    "alphabet": "01",
}


class Message(Schema):
    """What the holder of X sends: VT syndromes layer by layer, then parity."""

    model_config = ConfigDict(
        ser_json_bytes="hex", val_json_bytes="hex", json_schema_extra={"examples": [_EXAMPLE_1]}
    )

    kind: Literal["multilayer"] = "multilayer"
    version: Literal[1] = 1
    params: Params
    length: int = Field(ge=0, le=MAX_LENGTH, description="The number of symbols in X.")
    syndromes: tuple[Annotated[tuple[int, ...], Field(max_length=MAX_CONSTRAINTS)], ...] = Field(
        max_length=MAX_LAYERS,
        description="For each layer, the VT syndrome of each constraint: the paper's M1, M2.",
    )
    parity: tuple[int, ...] = Field(
        default=(), max_length=MAX_PARITY_BITS, description="The checks: the paper's M3."
    )
    max_edits: int | None = Field(
        default=None,
        ge=0,
        le=MAX_EDITS,
        description="The most insertions and deletions that it is for.",
    )
    digest: bytes | None = Field(
        default=None,
        min_length=wire.DIGEST_SIZE,
        max_length=wire.DIGEST_SIZE,
        description="The SHA-256 of the content, in hex.",
    )
    alphabet: str | None = Field(
        default=None, max_length=256, description="The letters of a sequence typed as text."
    )

    @model_validator(mode="after")
    def _check_against_params(self) -> Self:
        params = self.params
        if self.length > params.capacity:
            raise ValueError(f"the grid holds {params.capacity:,} symbols, not {self.length:,}")
        if tuple(map(len, self.syndromes)) != params.layers:
            raise ValueError(f"the layers need {params.layers} syndromes")
        if len(self.parity) != params.checks:
            raise ValueError(f"the parity needs {params.checks} checks")
        for values, radix in zip((*self.syndromes, self.parity), _radices(params), strict=True):
            if values and not 0 <= min(values) <= max(values) < radix:
                raise ValueError(f"a syndrome or a check is outside 0 to {radix - 1:,}")
        if self.alphabet is not None and len(Alphabet(self.alphabet)) != params.alphabet_size:
            raise ValueError(f"the alphabet needs {params.alphabet_size} letters")
        return self

    @property
    def bit_length(self) -> int:
        """The size as the paper counts it: no header, no digest, whole bits for each syndrome."""
        return self.params.bit_length

    def pack(self) -> bytes:
        return wire.seal(wire.MessageKind.MULTILAYER, self.pack_body())

    def pack_body(self) -> bytes:
        """The packed form without its envelope. It needs no length in front."""
        params, parity = self.params, self.params.parity
        numbers = [self.length, len(params.layers), *params.layers, params.chunk_length]
        flags, tail = 0, b""
        if self.max_edits is not None:
            flags |= _EDITS
            numbers.append(self.max_edits)
        if params.alphabet_size < 256:
            flags |= _SMALL_ALPHABET
            numbers.append(params.alphabet_size)
        if isinstance(parity, ReedSolomon):
            flags |= _REED_SOLOMON
            numbers.append(parity.checks)
        if isinstance(parity, RandomBinary):
            flags |= _RANDOM_BINARY
            numbers += parity.checks, parity.seed
        if self.digest is not None:
            flags |= _DIGEST
            tail += self.digest
        if self.alphabet is not None:
            flags |= _LETTERS
            tail += wire.sized(self.alphabet.encode())
        return bytes([flags]) + b"".join(map(wire.varint, numbers)) + self._pack_values() + tail

    def _pack_values(self) -> bytes:
        """Every syndrome and check as a digit of one number, which wastes under a byte in all."""
        number = 0
        for values, radix in zip(
            (*self.syndromes, self.parity), _radices(self.params), strict=True
        ):
            for value in values:
                number = number * radix + value
        return number.to_bytes(values_size(self.params), "big")

    @classmethod
    def read_body(cls, reader: wire.Reader) -> Self:
        flags = reader.byte()
        if flags >= _LETTERS << 1 or (flags & _REED_SOLOMON and flags & _RANDOM_BINARY):
            raise reader.error("it has unknown flags")
        length = reader.varint(MAX_LENGTH)
        layers = tuple(reader.varint() for _ in range(reader.varint(MAX_LAYERS)))
        chunk_length = reader.varint()
        max_edits = reader.varint(MAX_EDITS) if flags & _EDITS else None
        alphabet_size = reader.varint(255) if flags & _SMALL_ALPHABET else 256
        try:
            params = Params(
                layers=layers,
                chunk_length=chunk_length,
                alphabet_size=alphabet_size,
                parity=_read_parity(reader, flags),
            )
            *syndromes, parity = _read_values(reader, params)
            return cls(
                params=params,
                length=length,
                syndromes=tuple(syndromes),
                parity=parity,
                max_edits=max_edits,
                digest=reader.take(wire.DIGEST_SIZE) if flags & _DIGEST else None,
                alphabet=reader.text() if flags & _LETTERS else None,
            )
        except ValidationError as error:
            raise reader.error(first_problem(error)) from None


def values_size(params: Params) -> int:
    """The bytes that the syndromes and the parity take in a packed message."""
    count = prod(map(pow, _radices(params), (*params.layers, params.checks)))
    return ((count - 1).bit_length() + 7) // 8


def first_problem(error: ValidationError) -> str:
    """One line for a person, from pydantic's report."""
    problem = error.errors()[0]
    text = problem["msg"].removeprefix("Value error, ").rstrip(".")
    return f"{problem['loc'][0]}: {text}" if problem["loc"] else text


def _radices(params: Params) -> tuple[int, ...]:
    return *params.moduli, 1 << params.check_bits


def _read_parity(reader: wire.Reader, flags: int) -> ReedSolomon | RandomBinary | None:
    if flags & _REED_SOLOMON:
        return ReedSolomon(checks=reader.varint())
    if flags & _RANDOM_BINARY:
        return RandomBinary(checks=reader.varint(), seed=reader.varint())
    return None


def _read_values(reader: wire.Reader, params: Params) -> list[tuple[int, ...]]:
    number = int.from_bytes(reader.take(values_size(params)), "big")
    groups: list[tuple[int, ...]] = []
    for count, radix in reversed(
        list(zip((*params.layers, params.checks), _radices(params), strict=True))
    ):
        values = [0] * count
        for place in reversed(range(count)):
            number, values[place] = divmod(number, radix)
        groups.insert(0, tuple(values))
    if number:
        raise reader.error("its syndromes are out of range")
    return groups
