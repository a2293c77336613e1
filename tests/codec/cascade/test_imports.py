"""A repair by the cascade imports none of the heavy libraries."""

import random
import subprocess
import sys

import pytest

from tests.codec.support import version_of
from vtsync_codec.protocol.serve.openings import build_opening
from vtsync_codec.protocol.wire.opening import Offer

REPAIR = """
import random, sys
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.repair.from_server import ServerRepair

new = random.Random(0).randbytes(300_000)
opening = Opening.unpack(sys.stdin.buffer.read())
stale = MemorySource(new[:999] + bytes(50) + new[999:])
attempt = next(ServerRepair(opening, stale, None, lambda step: None).cascade())
assert b"".join(attempt.chunks(0)) == new
print([name for name in ("numba", "galois", "pydantic") if name in sys.modules])
"""


@pytest.mark.host_only
def test_a_repair_from_parity_loads_neither_numba_nor_pydantic():
    version = version_of(random.Random(0).randbytes(300_000))
    opening = build_opening(version, Offer.PARITY, alphabet=None, is_tree=False, protocol_version=1)
    assert subprocess.check_output([sys.executable, "-c", REPAIR], input=opening) == b"[]\n"
