"""Numbers packed to the bit."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from vtsync_codec.base.bits import pack_numbers, read_numbers
from vtsync_codec.base.wire import Reader


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.integers(0, 2**48)), st.integers(1, 61))
def test_packed_numbers_come_back(numbers, width):
    reader = Reader(pack_numbers(np.array(numbers), width), "test")
    read = read_numbers(reader, len(numbers), width)
    assert read.tolist() == [number % 2**width for number in numbers]
    reader.finish()
