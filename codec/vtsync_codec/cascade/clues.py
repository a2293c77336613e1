"""The clues that a provider gives the decoder."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vtsync_codec.base.source import Span
from vtsync_codec.cascade.assembly import Piece
from vtsync_codec.cascade.kernels import Numbers

# A search that seldom finds much may roll over so many bytes for each byte that is at stake.
ROLLED_PER_BYTE = 200


@dataclass(frozen=True)
class Level:
    """Fingerprints of blocks of one size, each within a gap of the assembly."""

    block_size: int
    offsets: Numbers  # rising multiples of the block size
    values: Numbers  # the low `bits` bits of each fingerprint
    bits: int
    # Each kind of search accepts a false match with a chance of at most 2^-margin.
    margin: int
    # Less likely places are searched only while more blocks than this are missing.
    tolerance: int
    exhaustive: bool = False  # whether that goes on to every last place, at whatever cost


@dataclass(frozen=True)
class Sample:
    """A level that is searched for but not placed, to learn whether the copy has such blocks."""

    level: Level
    found: list[Piece] = field(default_factory=list)  # the decoder fills this in


@dataclass(frozen=True)
class Syndromes:
    """VT syndromes of blocks whose fingerprints are known already, by offset."""

    level: Level
    values: dict[int, int]


Clue = Level | Sample | Syndromes


def block_offsets(spans: Sequence[Span], block_size: int) -> Numbers:
    ranges = (np.arange(start, stop, block_size) for start, stop in spans)
    return np.concatenate([np.empty(0, np.int64), *ranges])
