"""The two forms of the syndrome loop, and what the kernels do with arrays that do not fit."""

from random import Random

import numpy as np
import pytest

from tests.codec.multilayer import reference
from tests.codec.processor import vector_form
from vtsync_codec import Params, encode
from vtsync_codec.multilayer import kernels
from vtsync_codec.multilayer.hypothesis import Splice

LAYER = (2, 3, 4, 0)


@pytest.mark.parametrize("q", [2, 3, 256])
@pytest.mark.parametrize("avx2", [False, True])
def test_both_forms_of_the_moments(q, avx2):
    noise = bytes(Random(q).choices(range(q), k=1600))
    # The second has the largest sum, and the third has the most marks.
    sequences = noise, bytes([q - 1]) * 1600, bytes(range(q)) * 800
    with vector_form(kernels, avx2):
        for length in *range(1, 70), 255, 256, 257, 258, 800:
            params = Params(layers=(2,), chunk_length=length, alphabet_size=q)
            for x in (each[: 2 * length] for each in sequences):
                assert encode(x, params).syndromes == reference.syndromes(x, params)


def test_reed_solomon_parity_in_the_field_of_four():
    """The chunks are x, x + 1 and 1, and check j weighs chunk i by x^(i·j)."""
    checks = np.zeros(3, np.int64)
    kernels.reed_solomon_parity(bytes([2, 3, 1]), 3, 0, 2, 2, np.array([1, 2, 3], np.int64), checks)
    assert checks.tolist() == [2 ^ 3 ^ 1, 2 ^ 1 ^ 3, 2 ^ 2 ^ 2]


def moves(segments):
    windows = kernels.Windows(np.zeros((segments, 3, 2, 3, 2), np.int64), LAYER, 1, 2)
    return kernels.Moves(windows, np.zeros(2, np.int64))


def test_an_index_outside_its_array_is_an_error():
    gap = Splice(0, 6, 0, 5, deletions=1)
    assert moves(segments=1).find([gap], [0])
    with pytest.raises(IndexError):
        moves(segments=1).find([gap], [1])
    with pytest.raises(IndexError):
        moves(segments=1).ways_from(0, False)
    with pytest.raises(IndexError):
        kernels.Constraints([LAYER], 2).subtract_shares(bytes(6), 6, 0, np.zeros(1, np.int64))


def test_more_than_the_kernels_have_room_for_is_refused():
    with pytest.raises(ValueError, match="no room"):
        kernels.Constraints([LAYER] * 17, 2)
    with pytest.raises(ValueError, match="no room"):
        moves(segments=1).find([Splice(0, 6, 0, 5, deletions=1)] * 17, [0] * 17)
    with pytest.raises(ValueError, match="a column for each symbol"):
        kernels.sift_guesses(bytes(4), 0, 0, 0, 7, 2, np.zeros((1, 5), np.uint64), 0)
