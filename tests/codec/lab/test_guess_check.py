"""The baseline that the multilayer code is compared with has to be right too."""

from random import Random

import pytest

from benchmarks.paper import guess_check
from tests.codec.multilayer import reference


@pytest.mark.parametrize(("length", "deletions", "checks"), [(24, 1, 2), (24, 2, 3), (30, 2, 2)])
def test_its_list_is_exact(length, deletions, checks):
    random = Random(0)
    for _ in range(20):
        x = bytes(random.choices((0, 1), k=length))
        y = bytearray(x)
        for _ in range(deletions):
            del y[random.randrange(len(y))]
        message = guess_check.encode(x, checks)
        near = reference.neighbours(y, length, 2, deletions)
        expected = {each for each in near if guess_check.encode(each, checks) == message}
        assert guess_check.decode(bytes(y), length, message) == expected
