"""The records of the search, as mypy sees them. structs.pxi defines them for Cython."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

@dataclass
class Piece:
    """The last piece of a path, and what the whole path costs. Each field has 32 bits."""

    cost: int
    start: int
    shift: int  # A gap has the shift of the copy before it.
    is_copy: int

@dataclass
class Track:
    """A copy under way, and what the path that ends with it costs. Each field has 64 bits."""

    cost: int
    start: int
    shift: int
    useful_until: int
    recent_differences: int  # These are its last eight, a byte for each.

# Each is an array of such records.
Pieces: TypeAlias = np.ndarray[Any, Any]
Tracks: TypeAlias = np.ndarray[Any, Any]
