"""A patch is applied under the view that its header names."""

import hashlib
from tempfile import TemporaryFile

from tests.codec.protocol.samples import GOLDEN_2, NEW_ZIP, OLD_ZIP
from vtsync_codec.base.source import MemorySource
from vtsync_codec.patch.make import patch_from_matches
from vtsync_codec.protocol.delta.apply import apply
from vtsync_codec.protocol.wire.opening import Offer, Opening
from vtsync_codec.protocol.wire.patch_header import read_header
from vtsync_codec.views.view import View


def test_an_opening_with_a_patch_under_a_view():
    packed = (GOLDEN_2 / "patch-opening.bin").read_bytes()
    opening = Opening.unpack(packed)
    assert (opening.offer, opening.digest) == (Offer.PATCH, hashlib.sha256(NEW_ZIP).digest())
    assert opening.pack() == packed
    header, body = read_header([opening.payload])
    assert (header.view, list(header.keep_folded)) == (View.DEFLATE, [0])
    assert (
        b"".join(apply(MemorySource(OLD_ZIP), header, body, len(NEW_ZIP), TemporaryFile)) == NEW_ZIP
    )


def test_a_pushed_patch_may_convert_the_line_ends_of_its_result():
    base = MemorySource(b"one\ntwo\n")
    header, body = read_header([b"\x1c\x08", *patch_from_matches([(0, 8, 0)], base)])
    assert b"".join(apply(base, header, body, 10, TemporaryFile)) == b"one\r\ntwo\r\n"
