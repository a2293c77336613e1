"""Changes of a known form need no descent."""

import random

import pytest

from tests.codec.protocol.samples import NOISE
from tests.codec.support import overwritten, pull, scattered


def rows(count):
    rng = random.Random(0)
    return [b"%d,%s,north,2013\n" % (n, rng.randbytes(20).hex().encode()) for n in range(count)]


def test_single_edits_are_repaired_by_syndromes():
    pulled = pull(scattered(random.Random(0), NOISE, 250), NOISE)
    assert pulled.method == "cascade"
    assert "repaired" in {region.origin for region in pulled.tried[-1].regions}
    assert pulled.moved < 36 * 250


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
