"""The C of the multilayer code's kernels, as mypy sees it."""

from typing import TypeAlias

Moments: TypeAlias = tuple[int, int, int]  # A string has a sum, marks, and their moment.
Edit: TypeAlias = tuple[int, int]  # An edit has a place and a symbol.

class StripMoments:
    total: int
    marks: int
    moment: int

def strip_moments(symbols: object, count: int, is_binary: bool) -> StripMoments:
    """The moments of up to 256 symbols at an address, with places counted from 0.

    Unless they are binary, it reads one symbol more.
    """
