"""Standalone kernels: their stored code runs without numba, and damage to it is noticed."""

import os
import random
import subprocess
import sys

import numpy as np
import pytest

from tests.codec.support import version_of
from vtsync_codec.cascade import kernels
from vtsync_codec.cascade.field import field_of_width
from vtsync_codec.protocol.serve.openings import build_opening
from vtsync_codec.protocol.wire.opening import Offer

PULL = """
import random, sys
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.repair.repairs import attempts

new = random.Random(0).randbytes(300_000)
opening = Opening.unpack(sys.stdin.buffer.read())
attempt = next(attempts(opening, MemorySource(new[:999] + bytes(50) + new[999:]), None))
assert b"".join(attempt.chunks(0)) == new
print([name for name in ("numba", "pydantic") if name in sys.modules])
"""
KERNEL = """
import sys
import numpy as np
from vtsync_codec.base.jit import standalone_kernel

@standalone_kernel
def last(values, back) -> int:
    return values[-1, -back]

print(last(np.arange(6).reshape(2, 3), 2), "numba" in sys.modules)
"""


def test_a_repair_with_compiled_kernels_loads_neither_numba_nor_pydantic():
    opening = parity_opening()
    for _ in range(2):  # the first may have to compile
        if (
            printed := subprocess.check_output([sys.executable, "-c", PULL], input=opening)
        ) == b"[]\n":
            break
    assert printed == b"[]\n"


def test_an_array_with_strides_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        kernels.powers(3, field_of_width(32), np.zeros(8, np.int64)[::2])


@pytest.mark.extended
def test_damaged_code_is_built_again(tmp_path):
    (script := tmp_path / "sample.py").write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run():
        return subprocess.check_output([sys.executable, script], env=environment, text=True)

    assert [run(), run()] == ["4 True\n", "4 False\n"]
    (stored,) = (tmp_path / "cache").glob("*.kernel")
    stored.write_bytes(stored.read_bytes()[:-9])
    assert [run(), run()] == ["4 True\n", "4 False\n"]


def parity_opening():
    version = version_of(random.Random(0).randbytes(300_000))
    return build_opening(version, Offer.PARITY, alphabet=None, is_tree=False, protocol_version=1)
