"""The kernels against slow, obvious arithmetic."""

import itertools
import random

import numpy as np
import pytest

from tests.codec.processor import vector_form
from vtsync_codec.base.source import MemorySource
from vtsync_codec.cascade import kernels
from vtsync_codec.cascade.erasure import ErasureCode
from vtsync_codec.cascade.field import MAX_BITS, MAX_TRANSFORM, MIN_BITS, field_of_width
from vtsync_codec.cascade.fingerprint import Fingerprinter
from vtsync_codec.cascade.single_edits import _restore, syndromes
from vtsync_codec.cascade.stale import StaleCopy

WIDTHS = range(MIN_BITS, MAX_BITS + 1)


def slow_fingerprint(hasher, block):
    value = 0
    for byte in reversed(block):
        value = (value + byte) * hasher.base % hasher.field.prime
    return value


@pytest.mark.host_only
def test_every_field_is_a_prime_field_of_its_width():
    import galois

    for width in WIDTHS:
        field = field_of_width(width)
        assert field.prime.bit_length() == width
        assert galois.is_prime(field.prime)
        assert galois.is_primitive_root(field.generator, field.prime)


def test_products_agree_with_python_at_the_extremes():
    rng = random.Random(0)
    for field in map(field_of_width, WIDTHS):
        large = [0, 1, field.prime - 1, 2**61 - 1, *(rng.getrandbits(61) for _ in range(20))]
        small = [0, 1, field.prime - 1, *(rng.randrange(field.prime) for _ in range(20))]
        pairs = list(itertools.product(large, small))
        values, factors = (np.array(each) for each in zip(*pairs, strict=True))
        kernels.multiply(values, factors, field)
        assert values.tolist() == [a * b % field.prime for a, b in pairs]


@pytest.mark.parametrize("high_word", [kernels.high_word, kernels.high_word_by_halves])
def test_both_forms_of_the_high_word(high_word):
    rng = random.Random(0)
    words = [0, 1, 2**32 - 1, 2**32, 2**63, 2**64 - 2**32, 2**64 - 1]
    words += [rng.getrandbits(64) for _ in range(50)]
    for a, b in itertools.product(words, words):
        assert high_word(a, b) == a * b >> 64


@pytest.mark.parametrize("width", [MIN_BITS, 47, MAX_BITS])
@pytest.mark.parametrize("avx2", [False, True])
def test_both_forms_of_the_fingerprint(width, avx2):
    hasher = Fingerprinter(b"key" * 11, width)
    lengths = [*range(70), 255, 256, 257, 4095, 4096]
    with vector_form(kernels, avx2):
        for data in b"\xff" * 4096, random.Random(width).randbytes(4096):
            for length in lengths:
                assert hasher.whole(data[:length]) == slow_fingerprint(hasher, data[:length])


def test_arrays_that_do_not_fit_are_refused():
    field, few, rows = field_of_width(32), np.zeros(2, np.int64), np.zeros((4, 4), np.int64)
    for call in (
        lambda: kernels.transform(rows, few, field),
        lambda: kernels.gather(rows, few, few, field, rows),
        lambda: kernels.interpolate(few, rows, field, few, rows, few),
        lambda: kernels.roll(b"", b"", 2, np.zeros(256, np.int64), 1, field, few),
        lambda: kernels.sift(few, few, 1, b"", b"1", np.zeros(1, np.uint32), few),
        lambda: kernels.multiply(rows[0], few, field),
    ):
        with pytest.raises(IndexError):
            call()


def test_an_array_with_strides_is_refused():
    with pytest.raises(ValueError, match="contiguous"):
        kernels.powers(3, field_of_width(32), np.zeros(8, np.int64)[::2])


@pytest.mark.parametrize("length", [1, 7, 4096, 5000, 1 << 16, 70_001])
@pytest.mark.parametrize("width", [MIN_BITS, MAX_BITS])
def test_windows_and_rolling_give_the_fingerprint(length, width, monkeypatch):
    monkeypatch.setattr("vtsync_codec.cascade.stale.LARGE_WINDOW", 1 << 16)
    data = b"\xff" * 9000 + random.Random(length).randbytes(80_000)
    hasher = Fingerprinter(b"key" * 11, width)
    stale = StaleCopy(MemorySource(data), hasher)
    rolled = stale.rolling(3, length, len(data) - length - 2)
    for place in (3, 4, 4099, len(data) - length):
        expected = slow_fingerprint(hasher, data[place : place + length])
        assert rolled[place - 3] == stale.windows(place, length, 1)[0] == expected


@pytest.mark.parametrize(("start", "length"), [(0, 1 << 16), (5, 1 << 16), (4095, 65_537)])
def test_a_long_row_of_large_windows(start, length, monkeypatch):
    monkeypatch.setattr("vtsync_codec.cascade.stale.LARGE_WINDOW", 1 << 16)
    data = random.Random(start).randbytes(start + 300 * length)
    hasher = Fingerprinter(b"key" * 11, MAX_BITS)
    values = StaleCopy(MemorySource(data), hasher).windows(start, length, 300)
    places = range(start, len(data), length)
    assert values.tolist() == [hasher.whole(data[at : at + length]) for at in places]


def test_blocks_longer_than_one_read():
    data = random.Random(1).randbytes(5 << 20)
    hasher = Fingerprinter(b"key" * 11, 50)
    values = hasher.read_blocks(MemorySource(data), 0, len(data), 2 << 20, 4 << 20)
    assert values.tolist() == [hasher.whole(data[: 2 << 20]), hasher.whole(data[4 << 20 :])]


@pytest.mark.host_only
def test_parity_is_the_reed_solomon_syndrome():
    import galois

    code = ErasureCode(field_of_width(33), length=50, columns=1, capacity=6, key=0)
    symbols = np.random.default_rng(0).integers(1 << 32, size=(50, 1))
    gf = galois.GF(code.field.prime, compile="python-calculate")
    points = gf(code._points(np.arange(50)).tolist())
    expected = [int(np.sum(gf(symbols[:, 0].tolist()) * points**row)) for row in range(6)]
    assert code.parity(lambda a, b: symbols[a:b], 16).ravel().tolist() == expected


@pytest.mark.parametrize(
    ("length", "columns", "capacity"), [(1, 1, 1), (3, 2, 3), (999, 4, 37), (20_000, 2, 5000)]
)
def test_any_symbols_up_to_the_capacity_are_solved(length, columns, capacity):
    rng = np.random.default_rng(length)
    code = ErasureCode(field_of_width(61), length, columns, capacity, key=2**64 - 1)
    symbols = rng.integers(code.field.prime, size=(length, columns))
    spread = np.sort(rng.choice(length, capacity, replace=False))
    for missing in (spread, np.arange(capacity), np.arange(capacity) * (length // capacity)):
        unknown = np.zeros_like(symbols)
        unknown[missing] = symbols[missing]
        parity = code.parity(lambda a, b, rows=unknown: rows[a:b], 100)
        assert (code.solve(missing, parity) == symbols[missing]).all()


@pytest.mark.parametrize("width", [MIN_BITS, 48, 49, MAX_BITS])
def test_the_largest_symbols_and_capacity_do_not_overflow(width):
    code = ErasureCode(field_of_width(width), 3 * MAX_TRANSFORM, 1, MAX_TRANSFORM, key=0)
    prime, points = code.field.prime, code._points(np.arange(code.length)).tolist()
    symbols = prime - np.random.default_rng(width).integers(1, 9, size=(code.length, 1))
    parity = code.parity(lambda a, b: symbols[a:b], code.length).ravel()
    for row in 0, 1, 1023, MAX_TRANSFORM - 1:
        terms = zip(symbols.ravel().tolist(), points, strict=True)
        assert (
            parity[row] == sum(symbol * pow(point, row, prime) for symbol, point in terms) % prime
        )
    symbols[MAX_TRANSFORM:] = 0
    parity = code.parity(lambda a, b: symbols[a:b], code.length)
    assert (code.solve(np.arange(MAX_TRANSFORM), parity) == symbols[:MAX_TRANSFORM]).all()


def test_too_many_symbols_are_refused():
    code = ErasureCode(field_of_width(40), 100, 1, 4, key=0)
    assert code.solve(np.arange(5), np.zeros(code.shape, np.int64)) is None


def test_every_single_edit_of_a_short_block_is_undone():
    for block in map(bytes, itertools.product([0, 1, 255], repeat=4)):
        for at in range(5):
            for extra in (0, 1, 255):
                longer = block[:at] + bytes([extra]) + block[at:]
                assert _restore(longer, 1, syndromes(block, 99)[0])[0] == block
                assert _restore(block, -1, syndromes(longer, 99)[0])[0] == longer


@pytest.mark.parametrize("wrong", [0, 1, 7, 8, 9, 40])
def test_checks_locate_fewer_wrong_symbols_than_half_their_number(wrong):
    code = ErasureCode(field_of_width(35), length=3000, columns=1, capacity=17, key=0)
    places = sorted(random.Random(wrong).sample(range(3000), wrong))
    symbols = np.zeros((3000, 1), np.int64)
    symbols[places, 0] = range(1, wrong + 1)
    located = code.locate(code.parity(lambda a, b: symbols[a:b], 3000))
    assert located is None if wrong > 8 else located.tolist() == places
