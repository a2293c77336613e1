"""The parameters of a code, and the limits that make it safe to take them from a stranger."""

from collections.abc import Callable
from functools import wraps
from math import prod
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar, cast

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from vtsync_codec.base.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

# The search is exponential in the edits. Beyond this the cascade is smaller and surer.
MAX_EDITS = 64
# With these two, a message stays under 20 KB and is unpacked in milliseconds.
MAX_LAYERS = 16
MAX_CONSTRAINTS = 4096
# The VT sum of a constraint this long still fits a 64-bit integer.
MAX_CONSTRAINT_LENGTH = 1 << 31
MAX_LENGTH = 1 << 40
# Solving for erased bits takes time quadratic in this.
MAX_PARITY_BITS = 2048
# A Reed-Solomon field is held as a table of its powers.
MAX_FIELD_BITS = 16


class InvalidFieldsError(ValidationError, InputError):
    """Pydantic's report, which a caller can also catch as one of our errors."""


def _with_our_error(validate: Function) -> Function:
    @wraps(validate)
    def validate_or_raise(*arguments: Any, **options: Any) -> Any:
        try:
            return validate(*arguments, **options)
        except ValidationError as error:
            problems: Any = error.errors()
            raise InvalidFieldsError.from_exception_data(error.title, problems) from None

    return cast(Function, validate_or_raise)


class Schema(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    if not TYPE_CHECKING:  # Type checkers keep the signatures that pydantic gives them.
        __init__ = _with_our_error(BaseModel.__init__)
        model_validate = classmethod(_with_our_error(BaseModel.model_validate.__func__))
        model_validate_json = classmethod(_with_our_error(BaseModel.model_validate_json.__func__))


class ReedSolomon(Schema):
    """Parity over the field whose elements are chunks. Each check restores one erased chunk."""

    kind: Literal["reed-solomon"] = "reed-solomon"
    checks: int = Field(ge=1, le=MAX_PARITY_BITS)


class RandomBinary(Schema):
    """One-bit parity checks, each over a half of X's bits that the seed picks."""

    kind: Literal["random-binary"] = "random-binary"
    checks: int = Field(ge=1, le=MAX_PARITY_BITS)
    seed: int = Field(default=0, ge=0, lt=1 << 32)


class Params(Schema):
    """A code: X is cut into `layers[0]` blocks, each of those into `layers[1]` parts, and so on.

    The smallest parts are chunks. A sequence shorter than the grid leaves its end unused.
    """

    layers: tuple[Annotated[int, Field(ge=1, le=MAX_CONSTRAINTS)], ...] = Field(
        min_length=1, max_length=MAX_LAYERS, description="The width of each: the paper's l1, l2."
    )
    chunk_length: int = Field(ge=1, le=MAX_CONSTRAINT_LENGTH, description="The paper's nc.")
    alphabet_size: int = Field(default=2, ge=2, le=256)
    parity: ReedSolomon | RandomBinary | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if sum(self.layers) > MAX_CONSTRAINTS:
            raise ValueError(f"the layers add up to more than {MAX_CONSTRAINTS:,} constraints")
        if self.capacity // min(self.layers) > MAX_CONSTRAINT_LENGTH:
            raise ValueError(
                f"a constraint would cover more than {MAX_CONSTRAINT_LENGTH:,} symbols; "
                "use wider layers or shorter chunks"
            )
        if isinstance(self.parity, ReedSolomon):
            self._check_field(self.parity.checks)
        return self

    def _check_field(self, checks: int) -> None:
        bits, chunks = self.check_bits, prod(self.layers)
        if not 2 <= bits <= MAX_FIELD_BITS:
            raise ValueError(
                f"Reed-Solomon parity needs chunks of 2 to {MAX_FIELD_BITS} bits, and these have "
                f"{bits:,}; change the chunk length or use random binary parity"
            )
        if chunks >= 1 << bits:
            raise ValueError(
                f"Reed-Solomon parity over {bits}-bit chunks covers at most {(1 << bits) - 1:,} "
                f"of them, not {chunks:,}; use longer chunks or random binary parity"
            )
        if checks > (most := min(chunks, MAX_PARITY_BITS // bits)):
            raise ValueError(f"this code takes at most {most} Reed-Solomon checks")

    @property
    def capacity(self) -> int:
        """The length of the longest sequence that fits the grid."""
        return prod(self.layers) * self.chunk_length

    @property
    def symbol_bits(self) -> int:
        return (self.alphabet_size - 1).bit_length()

    @property
    def moduli(self) -> tuple[int, ...]:
        """For each layer, the number of values that one of its syndromes can take."""
        lengths = (self.capacity // width for width in self.layers)
        size = self.alphabet_size
        return tuple(length + 1 if size == 2 else length * size for length in lengths)

    @property
    def checks(self) -> int:
        return self.parity.checks if self.parity else 0

    @property
    def check_bits(self) -> int:
        """The size of one parity check."""
        return self.chunk_length * self.symbol_bits if isinstance(self.parity, ReedSolomon) else 1

    @property
    def parity_bits(self) -> int:
        """The paper's z."""
        return self.checks * self.check_bits

    @property
    def bit_length(self) -> int:
        """The size of a message as the paper counts it, with whole bits for each syndrome."""
        sizes = zip(self.layers, self.moduli, strict=True)
        return self.parity_bits + sum(
            width * (modulus - 1).bit_length() for width, modulus in sizes
        )

    def encoding_work(self, length: int) -> int:
        """Roughly the nanoseconds of one core that encoding takes, for a server to set a limit."""
        if isinstance(self.parity, ReedSolomon):
            per_symbol = 2 * self.symbol_bits * self.checks
        else:
            per_symbol = 2 * -(-self.checks // 64)
        parts = sum(prod(self.layers[: depth + 1]) for depth in range(len(self.layers)))
        return length // 4 + 12 * parts * length // self.capacity + length * per_symbol
