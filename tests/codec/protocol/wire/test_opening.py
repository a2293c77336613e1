"""Golden openings unpack, and pack to the same bytes."""

import pytest

from tests.codec.protocol.samples import GOLDEN, GOLDEN_2, NEW_ZIP
from vtsync_codec import FormatError
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.views.view import View


def test_an_opening_with_a_view():
    packed = (GOLDEN_2 / "view-opening.bin").read_bytes()
    opening = Opening.unpack(packed)
    assert (opening.view, opening.size, opening.pack()) == (View.DEFLATE, len(NEW_ZIP), packed)
    assert opening.plain.size > len(NEW_ZIP) and opening.plain.payload and not opening.raw.payload


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(FormatError, match="upgrade"):
        Opening.unpack(b"\x7f" + (GOLDEN / "opening.bin").read_bytes()[1:])
