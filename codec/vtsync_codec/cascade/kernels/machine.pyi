"""The C of the cascade's kernels, as mypy sees it."""

from typing import TypeAlias

from vtsync_codec.cascade.field import Field as Field  # Kernels get it by value, as a C tuple.

PageOfLimbs: TypeAlias = list[list[list[int]]]  # It is indexed [strip][limb][place].

class WideSum:
    """The number low + 2^32·high."""

    low: int
    high: int

def high_word(a: int, b: int) -> int:
    """The top 64 bits of the product of two unsigned words."""

def high_word_by_halves(a: int, b: int) -> int:
    """The form of `high_word` for a compiler that has no integer of 128 bits."""

def weigh_strip(data: object, count: int, limbs: list[list[int]]) -> WideSum:
    """The weighted sum of up to 256 bytes at an address."""
