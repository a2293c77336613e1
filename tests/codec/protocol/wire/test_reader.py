"""A reader gives the same values and errors, however its bytes are cut into chunks."""

import pytest

from vtsync_codec import FormatError
from vtsync_codec.base.wire import Reader, sized, varint

PACKED = varint(300) + sized(b"caf\xc3\xa9") + b"the rest"


@pytest.fixture(params=["whole", "byte by byte"])
def reader_of(request):
    def chunked(data):
        return (chunk for byte in data for chunk in (b"", bytes([byte])))

    return lambda data: Reader(data if request.param == "whole" else chunked(data), "sample")


def test_values_come_back(reader_of):
    reader = reader_of(PACKED)
    assert (reader.varint(), reader.text(), reader.take(4)) == (300, "café", b"the ")
    assert reader.has_more()
    assert reader.rest() == b"rest"
    assert not reader.has_more()


@pytest.mark.parametrize(
    ("data", "read", "problem"),
    [
        (b"\3ab", Reader.sized, "ends too early"),
        (b"\3abc", lambda reader: reader.sized(2), "above 2"),
        (b"\x80" * 11, Reader.varint, "never ends"),
        (b"\1\xff", Reader.text, "not UTF-8"),
        (b"a", Reader.finish, "past its end"),
    ],
)
def test_damage_is_named(reader_of, data, read, problem):
    with pytest.raises(FormatError, match=f"The sample is damaged: .*{problem}"):
        read(reader_of(data))
