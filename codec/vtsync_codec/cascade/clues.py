"""The clues that a provider gives the decoder."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vtsync_codec.base.arrays import Numbers, ranges
from vtsync_codec.base.source import Span
from vtsync_codec.cascade.assembly import Piece
from vtsync_codec.cascade.fingerprint import Fingerprinter

# A search that seldom finds much may roll over so many bytes for each byte that is at stake.
ROLLED_PER_BYTE = 200


@dataclass(frozen=True)
class Level:
    """Fingerprints of blocks of one size, each within a gap of the assembly."""

    block_size: int
    offsets: Numbers  # They are rising multiples of the block size.
    values: Numbers  # Each is the low `bits` bits of a fingerprint.
    bits: int
    # Each kind of search accepts a false match with a chance of at most 2^-margin.
    margin: int
    # Less likely places are searched only while more blocks than this are missing.
    tolerance: int
    exhaustive: bool = False  # If it is set, that search goes on to the last place, at any cost.


@dataclass(frozen=True)
class Syndromes:
    """VT syndromes of blocks whose fingerprints are known already, by offset."""

    level: Level
    values: dict[int, int]


@dataclass(frozen=True)
class Overwrites:
    """Whole fingerprints of blocks in gaps that are as long in the copy as in the object."""

    block_size: int
    offsets: Numbers
    values: Numbers


@dataclass(frozen=True)
class Checks:
    """Reed-Solomon checks over the fingerprints of the blocks of such gaps."""

    block_size: int
    offsets: Numbers
    values: Numbers
    margin: int


@dataclass(frozen=True)
class Lines:
    """Fingerprints of lines, each within a gap of the assembly."""

    hasher: Fingerprinter
    offsets: Numbers
    lengths: Numbers
    values: Numbers  # Each is the low `bits` bits of a fingerprint.
    bits: int


Evidence = Level | Syndromes | Overwrites | Checks | Lines


@dataclass(frozen=True)
class Sample:
    """Evidence that is followed up but not placed, to learn what more of its kind would find."""

    evidence: Evidence
    found: list[Piece] = field(default_factory=list)  # The decoder fills this in.


Clue = Evidence | Sample


def block_offsets(spans: Sequence[Span], block_size: int) -> Numbers:
    starts, stops = np.array(spans, np.int64).reshape(-1, 2).T
    return ranges(starts, -((starts - stops) // block_size), block_size)
