"""The levels that a client buys find what the copy has, in few bytes and requests."""

import random

import pytest

from tests.codec.awkward import PAIRS
from tests.codec.protocol.samples import NOISE, TEXT
from tests.codec.support import pull, stale_copy


@pytest.mark.parametrize("name", PAIRS)
def test_awkward_content_takes_few_bytes_and_linear_work(name):
    old, new = PAIRS[name](4 << 20)
    pulled = pull(old, new)
    assert (pulled.method, len(pulled.tried)) == ("cascade", 1)
    assert pulled.moved < 2500
    assert pulled.stale.bytes_read < 40 * len(new)
    assert pulled.stale.reads < 5000


@pytest.mark.parametrize(("protocol_version", "most"), [(1, 7), (2, 6)])
def test_many_places_take_few_requests(protocol_version, most):
    for seed in range(5):
        rng = random.Random(seed)
        places = rng.choice([6, 30, 300])
        pulled = pull(
            stale_copy(rng, TEXT, places, 30 * places), TEXT, protocol_version=protocol_version
        )
        assert pulled.method == "cascade"
        assert pulled.requests <= most
        assert pulled.moved < 1100 + 170 * places


def test_moved_blocks_are_found():
    blocks = [NOISE[start : start + 50_001] for start in range(0, 1_000_020, 50_001)]
    pulled = pull(b"".join(random.Random(0).sample(blocks, len(blocks))), b"".join(blocks))
    assert pulled.method == "cascade"
    assert pulled.moved < 5000


def test_a_repeat_of_a_distant_block_is_found():
    old = stale_copy(random.Random(0), NOISE, 20, 0)
    pulled = pull(old, NOISE + NOISE[1000:60_000] + b"end")
    assert pulled.method == "cascade"
    assert pulled.moved < 6000


def test_dense_changes_are_found_below_levels_that_match_nothing():
    new = NOISE[: 1 << 20]
    old = bytearray(new)
    old[::400] = bytes(len(old[::400]))
    pulled = pull(bytes(old), new)
    assert pulled.method == "cascade"
    assert pulled.moved < len(new) // 5


def test_changes_in_a_mostly_empty_image_are_narrowed_down():
    data, empty = NOISE[:60_000], bytes(30 << 20)
    pulled = pull(empty + stale_copy(random.Random(0), data, 10, 100) + empty, empty + data + empty)
    assert pulled.method == "cascade"
    assert pulled.moved < len(data) // 5


def test_a_long_stretch_of_new_data_is_not_descended_into():
    new = NOISE[:2_000_000]
    pulled = pull(new[:500_000] + NOISE[-1_000_000:] + new[1_500_000:], new)
    assert pulled.method == "cascade"
    assert pulled.moved < 1_020_000
