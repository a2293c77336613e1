"""Padding and repeats are weak evidence for a match."""

import random

import numpy as np
import pytest

from vtsync_codec.base.source import MemorySource
from vtsync_codec.cascade.assembly import Assembly
from vtsync_codec.cascade.clues import Level
from vtsync_codec.cascade.fingerprint import Fingerprinter
from vtsync_codec.cascade.rolling import Sought
from vtsync_codec.cascade.search import Search
from vtsync_codec.cascade.stale import StaleCopy

NOISE = random.Random(1).randbytes(100_000)
SIZE = 4096
PAGE = NOISE[:SIZE]
OTHER_PAGE = NOISE[SIZE : 2 * SIZE]


def test_padding_at_the_end_of_a_stretch_counts_as_common():
    rng, size, hasher = random.Random(0), 1024, Fingerprinter(bytes(32), 32)
    # Only the second window of a pair reaches the padding.
    copy = rng.randbytes(5 * size) + bytes(size + 500)
    values = hasher.blocks(copy[size : 2 * size] + bytes(size), size) & (1 << 20) - 1
    level = Level(size, np.array([0, size]), values, bits=20, margin=13, tolerance=0)
    sought = Sought(StaleCopy(MemorySource(copy), hasher), level, np.arange(2), paired=True)
    sought.hits(sought.roll([(0, len(copy) - sought.length + 1)]))
    assert sought.are_common(values).tolist() == [False, True]


def found(copy, new, key):
    """The bytes that a search places, with fingerprints so short that many match by chance."""
    stale = StaleCopy(MemorySource(copy), hasher := Fingerprinter(bytes([key]) * 32, 32))
    values = hasher.blocks(new, SIZE) & (1 << 13) - 1
    level = Level(SIZE, np.arange(len(values)) * SIZE, values, bits=13, margin=5, tolerance=0)
    pieces = Search(Assembly(len(new), stale.source), stale, level).run()
    assert all(new[a:b] == copy[a + shift : b + shift] for a, b, shift, *_ in pieces)
    return sum(piece.stop - piece.start for piece in pieces)


@pytest.mark.parametrize("padding", [b"\0", b"\xff"])
def test_the_border_of_padding_does_not_pass_for_padding(padding):
    copy = NOISE[: 10 * SIZE] + padding * 20 * SIZE + NOISE[10 * SIZE :]
    assert all(found(copy, padding * 8 * SIZE, key) >= 7 * SIZE for key in range(12))


def test_one_repeated_page_does_not_pass_for_another():
    assert not any(found(OTHER_PAGE * 20, PAGE * 8, key) for key in range(12))


def test_several_repeated_pages_are_found():
    pages = NOISE[: 4 * SIZE]
    copy = NOISE[-9999:] + pages * 9 + NOISE[-7777:]
    assert all(found(copy, pages * 2, key) == 8 * SIZE for key in range(4))
