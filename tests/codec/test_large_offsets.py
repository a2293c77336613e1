"""Offsets past 4 GiB, which numpy's default integers cannot hold on a 32-bit machine."""

import random

import pytest

from vtsync_codec.base.source import JoinedSource, MemorySource
from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.cascade.clues import Level, block_offsets
from vtsync_codec.cascade.fingerprint import Fingerprinter
from vtsync_codec.cascade.search import Search
from vtsync_codec.cascade.stale import StaleCopy
from vtsync_codec.patch.apply import apply_patch
from vtsync_codec.patch.make import patch_from_matches

MIB = 1 << 20
GIB = 1 << 30
FAR = 5 * GIB
NOISE = random.Random(0).randbytes(1 << 17)


def far_out(data):
    """The data comes after zeros that take no room."""
    return JoinedSource([MemorySource(bytes(MIB))] * (FAR // MIB) + [MemorySource(data)])


@pytest.mark.parametrize("size", [GIB, 2 * GIB])
def test_blocks_are_counted_through_a_long_span(size):
    assert block_offsets([(0, FAR)], size).tolist() == list(range(0, FAR, size))


@pytest.mark.parametrize(
    ("new", "old"),
    [
        (NOISE, b"start" + NOISE[:65536] + b"middle" + NOISE[65536:] + b"end"),
        (b"\xff" * 8192, NOISE[:9999] + b"\xff" * 16384 + NOISE[-9999:]),
    ],
    ids=["shifted", "padding"],
)
def test_a_search_finds_distant_blocks(new, old):
    hasher, size = Fingerprinter(bytes(32), 48), 1024
    stale = StaleCopy(far_out(old), hasher)
    assembly = Assembly(FAR + len(new), stale.source)
    assembly.place([Piece(0, FAR, 0)])
    offsets, values = block_offsets(assembly.gap_spans, size), hasher.blocks(new, size)
    level = Level(size, offsets, values & (1 << 20) - 1, bits=20, margin=13, tolerance=0)
    assembly.place(Search(assembly, stale, level).run())
    assert not assembly.gaps
    assert assembly.content().read(FAR, assembly.size) == new


def test_a_patch_copies_from_a_distant_part_of_its_base():
    target = NOISE[:5000] + b"new" + NOISE[9000:]
    matches = (0, 5000, FAR), (5003, len(target), FAR + 9000)
    patch = b"".join(patch_from_matches(matches, MemorySource(target)))
    assert len(patch) < 50
    assert b"".join(apply_patch(far_out(NOISE), [patch], len(target))) == target
