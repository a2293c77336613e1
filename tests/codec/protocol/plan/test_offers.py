"""The offer in the opening suits the copy, and often ends the pull."""

import pytest

from tests.codec.protocol.samples import NOISE, TEXT
from tests.codec.support import overwritten, pull


@pytest.mark.parametrize("old", [b"", b"x", TEXT[:100_000]], ids=len)
@pytest.mark.parametrize("new", [b"", b"y", TEXT[:500]], ids=len)
def test_small_objects_come_in_the_opening(old, new):
    assert pull(old, new).method == "opening"


def test_a_deletion_ends_in_one_request():
    pulled = pull(TEXT[:700_001] + NOISE[:5000] + TEXT[700_001:], TEXT)
    assert (pulled.method, pulled.requests) == ("cascade", 1)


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
