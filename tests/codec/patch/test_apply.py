import hashlib
import itertools
import random
import subprocess
import sys
from pathlib import Path

import pytest

from tests.codec.patch.by_hand import BZIP2, CODECS, STORED, applied, block, patch, stream
from tests.codec.support import CountedSource
from vtsync_codec import FormatError, LimitError
from vtsync_codec.base.source import MemorySource
from vtsync_codec.base.wire import sized, varint
from vtsync_codec.patch.apply import apply_patch
from vtsync_codec.patch.layout import WINDOW, read_spans

GOLDEN = Path(__file__).parents[2] / "golden" / "patch"
MIB = 1 << 20
LETTERS = b"abcdefghijklmnopqrstuvwxyz"
NOISE = hashlib.shake_128(b"patch").digest(3 * MIB)


def test_anchors_measure_from_the_end_or_the_diagonal_of_an_earlier_copy():
    copies = [(0, 3, 0, 1), (2, 2, 0, 0), (2, 2, 1, 0), (0, 3, 0, 10), (1, 2, 2, -1), (0, 1, 9, 0)]
    made = applied(LETTERS, patch(block(copies, 1, b"123456")), 19)
    assert made == b"bcd" b"12ef" b"34ij" b"uvw" b"5jk" b"s" b"6"  # fmt: skip


def test_digits_are_signed_and_carry_within_a_page_only():
    base = b"\xff\x00\x00\x01" + bytes(4091) + b"\xff\x07"
    packed = patch(block([(0, 4097, 0, 0)], skips=[0, 1, 4092], digits=b"\x01\0\xff\0\x01\0"))
    assert applied(base, packed, 4097) == b"\x00\x01\xff\x00" + bytes(4091) + b"\x00\x07"


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize(
    ("outward", "spans"), [(0, [(520, 600), (900, 980)]), (1, [(520, 680), (820, 980)])]
)
def test_new_bytes_unpack_against_their_context(codec, outward, spans):
    context = b"".join(NOISE[start:stop] for start, stop in spans)
    new = context[:20] + context[-20:]
    copies = [(0, 600, 0, 0), (40, 100, 0, 300)]
    packed = patch(block(copies, new=new, reach=4 + outward, codec=codec, context=context))
    assert applied(NOISE, packed, 740) == NOISE[:600] + new + NOISE[900:1000]


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_the_patch_may_come_in_any_pieces(piece):
    packed = patch(block([(2, 2 * MIB - 2, 0, 5)], new=b"hi"), block([(0, 9, 0, -1)], 1, b"!"))
    pieces = [
        part for at in range(0, len(packed), piece) for part in (packed[at : at + piece], b"")
    ]
    chunks = list(apply_patch(MemorySource(NOISE), pieces, 2 * MIB + 10))
    assert list(map(len, chunks)) == [MIB, MIB, 10]
    assert b"".join(chunks) == b"hi" + NOISE[5 : 2 * MIB + 3] + NOISE[2 * MIB - 1 :][:9] + b"!"


def test_a_block_is_yielded_before_the_next_is_drawn():
    pieces = iter([patch(block([(0, MIB, 0, 0)])), block([(0, 5, 0, 0)])])
    assert next(apply_patch(MemorySource(NOISE), pieces, MIB + 5)) == NOISE[:MIB]
    assert len(list(pieces)) == 1


def test_many_close_copies_take_one_read():
    base = CountedSource(NOISE)
    list(apply_patch(base, [patch(block([(0, 10, 0, 1)] * 500))], 5000))
    assert base.reads == 1


def test_copies_from_all_over_the_base_take_few_small_reads():
    base, sizes = MemorySource(NOISE), []
    base.read = lambda start, stop: sizes.append(stop - start) or NOISE[start:stop]
    made = b"".join(apply_patch(base, [patch(block([(0, 10, 0, 990)] * 3000))], 30_000))
    assert made == b"".join(NOISE[at : at + 10] for at in range(990, 3_000_000, 1000))
    assert len(sizes) < 20 and max(sizes) < MIB / 2


def test_regions_tile_the_target():
    size, regions = 1024 * 100, []
    copies = [(0, 1000, 0, 0), (500, size - 1500, 0, 0)]
    packed = patch(block(copies, new=bytes(500), skips=[5050], digits=b"\x01\0"))
    list(apply_patch(MemorySource(NOISE), [packed], size, lambda *region: regions.append(region)))
    assert regions == [
        (0, 1000, "reused"),
        (1000, 1500, "fetched"),
        (1500, 5000, "reused"),
        (5000, 5100, "repaired"),
        (5100, size, "reused"),
    ]


TEN = [(0, 10, 0, 0)]
MALFORMED = {
    "another version": (b"\x02" + block(TEN), "cannot read"),
    "no block": (patch(), "ends too early"),
    "too short": (patch(block([(0, 9, 0, 0)]), block([(0, 1, 0, 0)])), "does not make 10"),
    "too long": (patch(block([(0, 11, 0, 0)])), "does not make 10"),
    "a huge gap": (patch(block(last_gap=1 << 55)), "does not make 10"),
    "an empty block": (patch(block()), "does not make 10"),
    "an empty copy": (patch(block([(0, 0, 0, 0), *TEN])), "is empty"),
    "no such anchor": (patch(block([(0, 10, 128, 0)])), "no anchor"),
    "before the base": (patch(block([(0, 10, 0, -1)])), "outside"),
    "past the base": (patch(block([(0, 10, 0, 17)])), "outside"),
    "an endless number": (patch(block(last_gap=1 << 56)), "never ends"),
    "a missing column": (patch(sized(stream(b"\0\0") + stream(b"\x0a") + bytes(6))), "columns"),
    "few new bytes": (patch(block(last_gap=10, new=b"abc")), "do not fill"),
    "a run past the end": (patch(block(TEN, skips=[9], digits=b"\1\1\0")), "out of place"),
    "an empty run": (patch(block(TEN, skips=[0], digits=b"\0")), "is empty"),
    "a run with no end": (patch(block(TEN, skips=[0], digits=b"\1")), "is empty"),
    "spare digits": (patch(block(TEN, digits=b"\1\0")), "no place"),
    "bytes after a block": (patch(block(TEN, pad=b"\0\1")), "past its end"),
    "bytes after the patch": (patch(block(TEN)) + b"\0", "past its end"),
    "a huge block": (patch(varint(1 << 40)), "number above"),
    **{
        f"bad bytes for codec {codec}": (
            patch(sized(varint(45 + codec) + b"\x77" * 9)),
            "not valid",
        )
        for codec in CODECS[1:]
    },
}


@pytest.mark.parametrize("name", MALFORMED)
def test_a_malformed_patch_is_refused_before_any_output(name):
    packed, reason = MALFORMED[name]
    with pytest.raises(FormatError, match=reason):
        next(apply_patch(MemorySource(LETTERS), [packed], 10))


def test_a_run_stays_in_its_window():
    packed = patch(block([(0, 2 * MIB, 0, 0)], skips=[MIB - 1], digits=b"\1\1\0"))
    with pytest.raises(FormatError, match="out of place"):
        applied(NOISE, packed, 2 * MIB)


def test_every_truncation_is_refused():
    packed = patch(block([(3, 7, 0, 2)], new=b"abc", skips=[5], digits=b"\1\0", codec=BZIP2))
    assert applied(LETTERS, packed, 10) == b"abccdffghi"
    for size in range(len(packed)):
        with pytest.raises(FormatError):
            applied(LETTERS, packed[:size], 10)


@pytest.mark.parametrize("codec", CODECS[1:])
def test_a_bomb_is_refused(codec):
    packed = patch(block(last_gap=5 * MIB, new=bytes(5 * MIB), codec=codec))
    with pytest.raises(FormatError, match="unpacks to more"):
        applied(b"", packed, 5 * MIB)


def test_steps_must_be_paid_for_in_bytes():
    copies = [(0, 1, 0, -1)] * 50_000
    copies[0] = 0, 1, 0, 0
    with pytest.raises(LimitError, match="steps"):
        applied(LETTERS, patch(block(copies, codec=BZIP2)), 50_000)
    padded = patch(block(copies, codec=BZIP2, pad=bytes(400)))
    assert applied(LETTERS, padded, 50_000) == b"a" * 50_000


def test_a_huge_context_is_refused_unread():
    base = CountedSource(bytes(9 * MIB))
    packed = patch(block([(1, 9, 0, 0)], new=b"x", reach=(1 << 30) + 1, codec=STORED))
    with pytest.raises(LimitError, match="context"):
        next(apply_patch(base, [packed], 10))
    assert base.reads == 0


@pytest.mark.parametrize("piece", [b"\0", b"\x80", block()])
def test_an_endless_patch_is_refused(piece):
    with pytest.raises(FormatError):
        next(
            apply_patch(MemorySource(LETTERS), itertools.chain([b"\1"], itertools.repeat(piece)), 9)
        )


@pytest.mark.parametrize("name", ["made", "pushed", "codecs"])
def test_golden_patches_still_apply(name):
    size, digest = (GOLDEN / f"{name}.txt").read_text().split()
    made = applied(NOISE, (GOLDEN / f"{name}.bin").read_bytes(), int(size))
    assert hashlib.sha256(made).hexdigest() == digest


@pytest.mark.host_only
def test_applying_loads_nothing_heavy():
    script = "import sys, vtsync_codec.patch.apply; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "zstandard" in loaded
    assert not {"numpy", "pydantic"} & set(loaded)


@pytest.mark.parametrize("count", [0, 3, 40, 5000])
def test_spans_are_read_in_their_order_and_never_much_at_once(count):
    rng = random.Random(count)
    data, reads = rng.randbytes(3 * WINDOW), []

    class Recorded(MemorySource):
        def read(self, start, stop):
            reads.append(stop - start)
            return super().read(start, stop)

    starts = [rng.randrange(len(data) - 100) for _ in range(count)]
    spans = [(start, start + rng.randrange(100)) for start in starts + starts[:9]]
    assert read_spans(Recorded(data), spans) == [data[start:stop] for start, stop in spans]
    assert max(reads, default=0) <= WINDOW // 2
    assert len(reads) <= 50


def test_a_window_may_hold_more_copies_than_a_batch():
    new_bytes = NOISE[-5000:]
    made = applied(NOISE, patch(block([(1, 300, 0, 7)] * 5000, 0, new_bytes)), 301 * 5000)
    copies = (NOISE[307 * number + 7 : 307 * (number + 1)] for number in range(5000))
    assert made == b"".join(
        bytes([new]) + copy for new, copy in zip(new_bytes, copies, strict=True)
    )
