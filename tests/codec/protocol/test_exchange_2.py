"""What release 1.1 added to the exchange and to saved messages, pinned by golden files."""

import hashlib
from pathlib import Path
from tempfile import TemporaryFile

import pytest

from vtsync_codec import FormatError, InputError, repair, unpack_message
from vtsync_codec.base.source import MemorySource
from vtsync_codec.patch.make import patch_from_matches
from vtsync_codec.protocol.delta.apply import apply
from vtsync_codec.protocol.wire.listing import Entry, EntryKind
from vtsync_codec.protocol.wire.opening import Offer, Opening
from vtsync_codec.protocol.wire.parts import tree_parts
from vtsync_codec.protocol.wire.patch_address import PatchAddress
from vtsync_codec.protocol.wire.patch_header import PatchHeader, read_header
from vtsync_codec.views.view import View

GOLDEN = Path(__file__).parents[2] / "golden" / "exchange-2"
OLD, NEW = ((GOLDEN / name).read_bytes() for name in ("old.zip", "new.zip"))
MIB = 1 << 20


def test_an_opening_with_a_patch_under_a_view():
    packed = (GOLDEN / "patch-opening.bin").read_bytes()
    opening = Opening.unpack(packed)
    assert (opening.offer, opening.digest) == (Offer.PATCH, hashlib.sha256(NEW).digest())
    assert opening.pack() == packed
    header, body = read_header([opening.payload])
    assert (header.view, list(header.keep_folded)) == (View.DEFLATE, [0])
    assert b"".join(apply(MemorySource(OLD), header, body, len(NEW), TemporaryFile)) == NEW


def test_an_opening_with_a_view():
    packed = (GOLDEN / "view-opening.bin").read_bytes()
    opening = Opening.unpack(packed)
    assert (opening.view, opening.size, opening.pack()) == (View.DEFLATE, len(NEW), packed)
    assert opening.plain.size > len(NEW) and opening.plain.payload and not opening.raw.payload


@pytest.mark.parametrize("name", ["view-message.bin", "view-message.json"])
def test_a_message_under_a_view(name):
    message = unpack_message(GOLDEN / name)
    assert bytes(repair(OLD, message)) == NEW
    assert message.pack() == (GOLDEN / "view-message.bin").read_bytes()


def test_a_header_comes_in_pieces_of_any_size():
    header = PatchHeader(300, View.DEFLATE, exact=True, keep_folded=[0, 1, 2, 7])
    assert header.pack() == bytes([0x19, 0xAC, 0x02, 4, 0, 3, 4, 1])
    found, rest = read_header(bytes([byte]) for byte in header.pack() + b"body")
    assert (found, b"".join(rest)) == (header, b"body")
    with pytest.raises(FormatError, match="upgrade"):
        read_header([b"\x20\0"])


def test_a_pushed_patch_may_convert_the_line_ends_of_its_result():
    base = MemorySource(b"one\ntwo\n")
    header, body = read_header([b"\x1c\x08", *patch_from_matches([(0, 8, 0)], base)])
    assert b"".join(apply(base, header, body, 10, TemporaryFile)) == b"one\r\ntwo\r\n"


def test_addresses():
    address = PatchAddress(bytes(32), b"\xff" * 32, 12, raw=True)
    assert address.path == f"/v1/patches/{'A' * 43}/{'_' * 42}8.12.raw"
    assert PatchAddress.parse(*address.path.split("/")[-2:]) == address
    with pytest.raises(InputError):
        PatchAddress.parse("A" * 43, "A" * 43 + ".01")


def tree(**files):
    """Each file is a size and a letter that stands for its content."""
    return [
        Entry(path.replace("_", "/"), EntryKind.FILE, size, content.encode())
        for path, (size, content) in sorted(files.items())
    ]


def test_the_parts_of_a_tree():
    old = tree(
        edited=(9, "a"), x_moved=(9, "b"), same=(9, "c"), dropped=(9, "d"),
        large=(MIB, "e"), near=(MIB + 1, "f"), far=(3 * MIB, "g"),
    )  # fmt: skip
    new = tree(
        edited=(9, "A"), y_moved=(9, "B"), copied=(9, "c"), added=(9, "h"), twice=(9, "h"),
        empty=(0, ""), large=(MIB, "E"), renamed=(MIB, "F"), unlike=(99 * MIB, "i"),
    )  # fmt: skip
    assert [[[entry.path for entry in side] for side in part] for part in tree_parts(old, new)] == [
        [["dropped", "edited", "x/moved"], ["added", "edited", "y/moved"]],
        [["large"], ["large"]],
        [["near"], ["renamed"]],
    ]
