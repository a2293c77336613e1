"""False matches are rare, and one that happens is mended cheaply."""

import hashlib
import random

import numpy as np
import pytest

from tests.codec.protocol.samples import NOISE
from tests.codec.support import pull, stale_copy
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import fingerprinter


def test_padding_confirms_no_neighbour():
    """Each file of a tar follows zeros, so a block beside zeros is tried against all of them."""
    rng = random.Random(0)
    old = b"".join(rng.randbytes(rng.randrange(200, 500)).ljust(1024, b"\0") for _ in range(900))
    for _ in range(4):
        new = bytearray(old[512_000:] + old[:100_000])
        for file in rng.sample(range(len(new) // 1024), 200):
            new[1024 * file : 1024 * file + 512] = rng.randbytes(512)
        pulled = pull(old + rng.randbytes(9), bytes(new), margin=6)
        assert (pulled.method, len(pulled.tried)) == ("cascade", 1)


def colliding(new, first, second):
    """A copy that differs at these two places, and whose larger blocks seem the same."""
    hasher = fingerprinter(hashlib.sha256(new).digest(), fingerprint_bits(len(new)))
    steps = np.indices((64, 64, 64)).reshape(3, -1).T[1:]
    sums = [
        steps @ [hasher.power(at + n) for n in range(3)] % hasher.field.prime
        for at in (first, second)
    ]
    _, up, down = np.intersect1d(*sums, return_indices=True)
    old = bytearray(new)
    old[first : first + 3] = (128 + steps[up[0]]).tolist()
    old[second : second + 3] = (128 - steps[down[0]]).tolist()
    return bytes(old)


@pytest.mark.parametrize("pages", [1, 9])
def test_a_false_match_is_mended_without_fetching_again(pages):
    page = 16384
    new = b"".join(b"\x80" * 128 + NOISE[n * page : (n + 1) * page - 128] for n in range(32))
    rest = stale_copy(random.Random(0), new[24 * page :], 20, 30_000)
    sound = pull(new[: 24 * page] + rest, new)
    old, head = bytearray(new[: 24 * page]), colliding(new, 0, 100)[:128]
    for start in range(0, pages * page, page):
        old[start : start + 128] = head
    pulled = pull(bytes(old) + rest, new)
    assert [attempt.method for attempt in pulled.tried] == ["cascade", "cascade"]
    assert pulled.method == "cascade"
    assert pulled.moved < 1.05 * sound.moved
    assert pulled.requests == sound.requests + 2
    regions = pulled.tried[-1].regions
    assert sum(stop - start for start, stop, origin in regions if origin == "fetched") > 30_000
    assert sum(stop - start for start, stop, _ in regions) == len(new)


@pytest.mark.parametrize("protocol_version", [1, 2])
def test_many_false_matches_are_mended_too(protocol_version):
    new = NOISE[:400_000]
    pulled = pull(
        stale_copy(random.Random(0), new, 80, 60_000),
        new,
        protocol_version=protocol_version,
        margin=-2,
    )
    assert [attempt.method for attempt in pulled.tried] == ["cascade", "cascade"]
    assert pulled.method == "cascade"
    assert pulled.moved < 90_000
