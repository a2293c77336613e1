"""Changes of a known form, copies that do not pay, and false matches."""

import hashlib
import random

import numpy as np
import pytest
import zstandard

from tests.codec.support import overwritten, prose, pull, stale_copy, version_of
from vtsync_codec.base.source import MemorySource
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import fingerprinter
from vtsync_codec.protocol.repair import repairs
from vtsync_codec.protocol.wire.opening import Opening

NOISE = random.Random(0).randbytes(4 << 20)
PHRASES = [prose(random.Random(n), 40) for n in range(41)]


def rows(count):
    rng = random.Random(0)
    return [b"%d,%s,north,2013\n" % (n, rng.randbytes(20).hex().encode()) for n in range(count)]


@pytest.mark.parametrize("size", [100_003, len(NOISE)])
def test_eight_overwritten_bytes_end_in_the_first_reply(size):
    pulled = pull(overwritten(NOISE[:size], 8), NOISE[:size])
    assert (pulled.method, pulled.requests) == ("cascade", 1)
    assert pulled.moved < 700


def test_an_overwritten_last_byte_is_repaired():
    new = NOISE[:100_003]
    pulled = pull(overwritten(new, 5)[:-1] + bytes([new[-1] ^ 1]), new)
    assert (pulled.method, pulled.requests) == ("cascade", 1)


def test_a_deletion_and_an_insertion_are_left_to_the_multilayer_code():
    pulled = pull(NOISE[:5000] + NOISE[5001:3_000_000] + b"!" + NOISE[3_000_000:], NOISE)
    assert (pulled.method, pulled.requests) == ("multilayer", 1)
    assert any("put back" in step for step in pulled.steps)


@pytest.mark.parametrize("protocol_version", [1, 2])
def test_many_overwritten_bytes_are_undone_without_a_descent(protocol_version):
    pulled = pull(overwritten(NOISE, 250), NOISE, protocol_version=protocol_version)
    assert (pulled.method, len(pulled.tried)) == ("cascade", 1)
    assert any("whole fingerprints" in step for step in pulled.steps)
    assert pulled.moved < 42 * 250


@pytest.mark.parametrize(("length", "requests"), [(6, 3), (900, 5)])
def test_rows_changed_in_place_are_located_by_checks(length, requests):
    pulled = pull(overwritten(NOISE, 20, length), NOISE)
    assert pulled.method == "cascade"
    assert any("checks" in step and "missing" in step for step in pulled.steps)
    assert pulled.requests <= requests
    assert pulled.moved < 2500 + 20 * 1.2 * length


def test_rows_in_another_order_are_found_by_their_lines():
    new = rows(10_000)
    old = random.Random(1).sample(new, 9_900)
    pulled = pull(b"".join(old), b"".join(new) + b"no line feed")
    assert (pulled.method, len(pulled.tried)) == ("cascade", 1)
    assert any("of lines" in step for step in pulled.steps)
    assert pulled.moved < 8 * len(new)


@pytest.mark.parametrize("protocol_version", [1, 2])
@pytest.mark.parametrize("change", [(b"\n", b"\r\n"), (b"north", b"south")])
def test_a_copy_that_differs_in_every_line_costs_no_more_than_none(change, protocol_version):
    rng = random.Random(0)
    new = b"".join(
        b"%s north %d\n" % (rng.choice(PHRASES[:12]), rng.randrange(99)) for _ in range(9000)
    )
    pulled = pull(new.replace(*change), new, protocol_version=protocol_version)
    assert pulled.method == "download"
    assert pulled.moved + 170 * pulled.requests < 0.02 * len(zstandard.compress(new, 12)) + 1800


@pytest.mark.parametrize("spacing", [100, 160, 250])
def test_changes_too_dense_for_pairs_of_blocks_cost_no_more_than_no_copy(spacing):
    new, rng = (
        b"".join(b"%d %s\n" % (n % 977, PHRASES[n * n % 41]) for n in range(9000)),
        random.Random(0),
    )
    old = b"!".join(new[at : at + spacing - rng.randrange(3)] for at in range(0, len(new), spacing))
    pulled, download = pull(old, new), len(zstandard.compress(new, 12))
    spent = pulled.moved + 170 * pulled.requests + download * (pulled.method == "download")
    assert spent < 1.02 * download + 1800


def test_a_client_that_was_told_no_download_size_asks_for_it():
    new = bytes(1 << 20) + NOISE[:100]
    version, queries = version_of(new), []
    send = lambda query, _: queries.append(query) or version.answer(query)  # noqa: E731
    opening = Opening(version.digest, len(new), protocol_version=2)
    assert not list(repairs.attempts(opening, MemorySource(NOISE[: 1 << 20]), send))
    assert sum(len(version.answer(query)) for query in queries) < 500


def test_padding_confirms_no_neighbour(monkeypatch):
    """Each file of a tar follows zeros, so a block beside zeros is tried against all of them."""
    monkeypatch.setattr(repairs, "MARGIN", 6)
    rng = random.Random(0)
    old = b"".join(rng.randbytes(rng.randrange(200, 500)).ljust(1024, b"\0") for _ in range(900))
    for _ in range(4):
        new = bytearray(old[512_000:] + old[:100_000])
        for file in rng.sample(range(len(new) // 1024), 200):
            new[1024 * file : 1024 * file + 512] = rng.randbytes(512)
        pulled = pull(old + rng.randbytes(9), bytes(new))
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
def test_many_false_matches_are_mended_too(monkeypatch, protocol_version):
    monkeypatch.setattr(repairs, "MARGIN", -2)
    new = NOISE[:400_000]
    pulled = pull(
        stale_copy(random.Random(0), new, 80, 60_000), new, protocol_version=protocol_version
    )
    assert [attempt.method for attempt in pulled.tried] == ["cascade", "cascade"]
    assert pulled.method == "cascade"
    assert pulled.moved < 90_000
