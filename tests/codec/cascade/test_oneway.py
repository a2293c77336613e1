"""The one-way message, and the budget that it needs."""

import random
import tracemalloc

import pytest

from tests.codec.awkward import PAIRS
from tests.codec.support import CountedSource, prose, scattered, stale_copy
from vtsync_codec import (
    DecodeError,
    FormatError,
    InputError,
    LimitError,
    encode_cascade,
    measure,
    repair,
    unpack_message,
)
from vtsync_codec.base import parallel

TEXT = prose(random.Random(0), 334_000)
MESSAGE_SIZE_TARGET = 1400


@pytest.fixture(scope="module")
def message():
    return encode_cascade(TEXT, places=4, new_bytes=256)


@pytest.mark.parametrize("count", [100, pytest.param(1000, marks=pytest.mark.extended)])
def test_one_small_message_repairs_many_copies(message, count):
    assert len(message.pack()) <= MESSAGE_SIZE_TARGET
    for seed in range(count):
        rng = random.Random(seed)
        budget = (4, 256) if seed % 2 else (rng.randint(1, 4), rng.randint(0, 256))
        assert bytes(repair(stale_copy(rng, TEXT, *budget), message)) == TEXT, seed


def test_the_worst_case_straddles_a_border_of_every_level(message):
    old = bytearray(TEXT)
    for border, length in zip(range(65536, 300_000, 65536), (2, 2, 2, 250), strict=True):
        old[border - 1 : border - 1 + length] = bytes(length)
    assert bytes(repair(old, message)) == TEXT


def test_any_size_and_budget():
    for seed in range(150):
        rng = random.Random(seed)
        new = rng.randbytes(rng.choice([0, 1, 15, 16, 17, 1000, 4097, 30_000]))
        places, new_bytes = rng.randint(1, 9), rng.choice([0, 1, 2, 5, 100, 5000])
        old = stale_copy(rng, new, places, min(new_bytes, len(new)))
        packed = encode_cascade(new, places=places, new_bytes=new_bytes).pack()
        assert bytes(repair(old, unpack_message(packed))) == new, seed


def test_a_large_budget_is_striped():
    rng = random.Random(0)
    new = rng.randbytes(2 << 20)
    message = encode_cascade(new, places=1500, new_bytes=30_000)
    assert message._layout.leaf_code.shape[0] > 1
    assert bytes(repair(stale_copy(rng, new, 1500, 30_000), message)) == new


@pytest.mark.parametrize("name", PAIRS)
def test_awkward_content_takes_linear_work(name):
    old, new = PAIRS[name](1 << 20)
    stale = CountedSource(old)
    message = encode_cascade(new, places=3, new_bytes=100)
    assert not message.whole
    assert bytes(repair(stale, message)) == new
    assert stale.bytes_read < 30 * len(new)
    assert stale.reads < 2000


def test_a_long_deletion_is_not_searched_at_every_level(message):
    removed = random.Random(1).randbytes(32 << 20)
    stale = CountedSource(TEXT[:1000] + removed + TEXT[1100:200_000] + TEXT[200_100:])
    assert bytes(repair(stale, message)) == TEXT
    assert stale.bytes_read < 8 * len(removed)


def test_a_repeat_within_a_repeat_is_found():
    old = random.Random(1).randbytes(1 << 20)
    new = old + old[:900_001] + old[300_005:400_000] + old[500_003:503_000] + old[-99:]
    assert bytes(repair(old, encode_cascade(new, places=4, new_bytes=0))) == new


def test_past_the_budget_it_says_so(message):
    for old in (b"", TEXT[5000:], scattered(random.Random(0), TEXT, 40)):
        with pytest.raises(DecodeError, match="4 places and 256 new bytes"):
            repair(old, message)


def test_content_smaller_than_its_parity_is_sent_whole():
    message = encode_cascade(TEXT[:3000], places=50, new_bytes=2000)
    assert message.whole
    assert len(message.pack()) < 2000
    assert bytes(repair(b"", message)) == TEXT[:3000]


def test_both_forms_read_back(message):
    text = message.model_dump_json()
    for form in (message.pack(), text.encode(), text.encode("utf-16"), text.encode("utf-8-sig")):
        assert unpack_message(form) == message


def test_damage_is_named(message):
    packed = message.pack()
    for damaged in (packed[:-1], packed[:3], packed[:50] + b"?" + packed[51:], b'{"kind": 1}'):
        with pytest.raises(FormatError, match="damaged"):
            unpack_message(damaged)


def test_a_lie_about_the_size_buys_no_work(message):
    stale = CountedSource(TEXT)
    with pytest.raises(DecodeError):
        repair(stale, message.model_copy(update={"size": 1 << 33}))
    assert stale.reads == 0


def test_impossible_budgets_are_refused():
    with pytest.raises(InputError):
        encode_cascade(TEXT, places=0, new_bytes=0)
    with pytest.raises(LimitError, match="100,000 places"):
        encode_cascade(TEXT, places=10**6, new_bytes=0)


def test_measure_counts_a_plain_change_exactly():
    new = random.Random(0).randbytes(200_000)
    budget = measure(new[:5000] + new[5100:90_000] + bytes(7000) + new[90_000:], new)
    assert (budget.places, budget.new_bytes) == (2, 100)


@pytest.mark.parametrize("name", [*PAIRS, "many places", "unrelated", "empty", "same"])
def test_a_measured_budget_suffices(name):
    others = {
        "many places": (stale_copy(random.Random(0), TEXT, 60, 4000), TEXT),
        "unrelated": (bytes(5000), TEXT),
        "empty": (TEXT, b""),
        "same": (TEXT, TEXT),
    }
    old, new = others.get(name) or PAIRS[name](200_000)
    budget = measure(old, new)
    message = encode_cascade(new, places=budget.places, new_bytes=budget.new_bytes)
    assert len(message.pack()) == budget.message_size
    assert bytes(repair(old, message)) == new


def test_the_largest_budget_takes_a_few_times_its_message_in_memory(monkeypatch):
    monkeypatch.setattr(parallel, "WORKERS", 2)
    content = random.Random(0).randbytes(40 << 20)
    tracemalloc.start()
    try:
        message = encode_cascade(content, places=100_000, new_bytes=16 << 20)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert not message.whole and peak < 6 * len(message.payload)
