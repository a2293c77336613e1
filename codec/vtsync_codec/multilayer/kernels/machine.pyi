"""The C of the multilayer code's kernels, as mypy sees it."""

class StripMoments:
    total: int
    marks: int
    moment: int

def strip_moments(symbols: object, count: int, is_binary: bool) -> StripMoments:
    """The moments of up to 256 symbols at an address, with places counted from 0.

    Unless they are binary, it reads one symbol more.
    """
