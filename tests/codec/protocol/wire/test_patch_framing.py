"""A patch's header and its address."""

import pytest

from vtsync_codec import FormatError, InputError
from vtsync_codec.protocol.wire.patch_address import PatchAddress
from vtsync_codec.protocol.wire.patch_header import PatchHeader, read_header
from vtsync_codec.views.view import View


def test_a_header_comes_in_pieces_of_any_size():
    header = PatchHeader(300, View.DEFLATE, exact=True, keep_folded=[0, 1, 2, 7])
    assert header.pack() == bytes([0x19, 0xAC, 0x02, 4, 0, 3, 4, 1])
    found, rest = read_header(bytes([byte]) for byte in header.pack() + b"body")
    assert (found, b"".join(rest)) == (header, b"body")
    with pytest.raises(FormatError, match="upgrade"):
        read_header([b"\x20\0"])


def test_an_address_is_two_digests_and_a_suffix():
    address = PatchAddress(bytes(32), b"\xff" * 32, 12, raw=True)
    assert address.path == f"/v1/patches/{'A' * 43}/{'_' * 42}8.12.raw"
    assert PatchAddress.parse(*address.path.split("/")[-2:]) == address
    with pytest.raises(InputError):
        PatchAddress.parse("A" * 43, "A" * 43 + ".01")
