"""Candidate codes, and the bounds that they are compared with."""

from math import log2

import pytest

from tests.codec.multilayer import reference
from vtsync_codec import choose_params
from vtsync_codec.lab.plan import list_size_bound, lower_bound_bits, plan
from vtsync_codec.lab.setups import SETUPS


@pytest.mark.parametrize(("y", "q"), [(b"\0\1\1\0\1", 2), (b"\2\2\0\1\1", 3)])
def test_the_lower_bound_counts_supersequences(y, q):
    assert lower_bound_bits(8, q, 3) == pytest.approx(log2(len(reference.neighbours(y, 8, q, 3))))


def test_proposition_1_needs_parity_for_every_edit():
    # 1 + (e * (1 + 15 / 4) * 5 / 16) ** 4
    assert list_size_bound(SETUPS["4"].params, 4) == pytest.approx(266.07, abs=0.01)
    assert list_size_bound(SETUPS["2"].params, 3) is None
    assert list_size_bound(SETUPS["6"].params, 7) is None


@pytest.mark.parametrize(
    ("length", "q", "edits"),
    [(1, 2, 0), (1, 2, 1), (60, 2, 4), (1024, 4, 8), (64, 2, 64), (1 << 40, 256, 64)],
)
def test_no_candidate_beats_the_lower_bound(length, q, edits):
    result = plan(length, q, edits)
    assert result.candidates[0].params == choose_params(length, q, edits)
    for each in result.candidates:
        assert each.params.capacity >= length
        assert each.message_bits >= result.lower_bound_bits
