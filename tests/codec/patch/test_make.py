import random

from vtsync_codec.base.source import MemorySource
from vtsync_codec.patch.apply import apply_patch
from vtsync_codec.patch.make import make_patch, patch_from_matches


def test_round_trips():
    old = random.Random(1).randbytes(3_000_000)
    new = old[:1000] + b"hello" + old[2000:]
    for base, target in (old, new), (b"", new[:99]), (old, b""), (b"", b""), (b"a", b"b"):
        patch = make_patch(MemorySource(base), MemorySource(target))
        assert b"".join(apply_patch(MemorySource(base), patch, len(target))) == target
    patch = patch_from_matches([(1005, len(new), 2000), (0, 1000, 0)], MemorySource(new))
    assert b"".join(apply_patch(MemorySource(old), patch, len(new), print)) == new
