"""Queries and their answers are what the manual says, and a bad query is refused."""

import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.codec import reference
from tests.codec.protocol.samples import DIGEST, GOLDEN, NEW
from tests.codec.support import version_of
from vtsync_codec import FormatError, LimitError
from vtsync_codec.base.wire import Reader
from vtsync_codec.protocol.wire import asks
from vtsync_codec.protocol.wire.asks import AskKind, BlockAsk, BytesAsk
from vtsync_codec.protocol.wire.query import pack_golomb, pack_query, read_golomb, unpack_query


@pytest.mark.host_only
def test_a_query_is_as_documented():
    def spans(unit, skips, lengths):
        return bytes([unit, len(skips)]) + reference.golomb(skips, 2) + reference.golomb(lengths, 0)

    fingerprints = bytes([0 << 6 | 6, 20]) + spans(7, [1, 36], [0, 1])
    syndromes = bytes([1 << 6 | 8, 16]) + spans(8, [19], [0])
    content = bytes([2 << 6 | 7, 100, 3]) + spans(0, [200], [49])
    reply = version_of(NEW).answer(b"\x01" + fingerprints + syndromes + content)

    asked = reference.blocks(NEW[128:256] + NEW[4864:], 64)
    expected = b"\x01" + reference.numbers(
        [reference.fingerprint(b, DIGEST, 32) for b in asked], 20
    )
    expected += reference.numbers([reference.syndrome(NEW[4864:])], 16)
    assert reply.startswith(expected)
    context = zstandard.ZstdCompressionDict(
        NEW[100:200] + NEW[250:378], zstandard.DICT_TYPE_RAWCONTENT
    )
    frame = zstandard.FRAME_HEADER + reply[len(expected) :]
    assert zstandard.ZstdDecompressor(context).decompress(frame, 50) == NEW[200:250]


@pytest.mark.host_only
def test_a_query_of_version_2_is_as_documented():
    def span(start, stop):
        return (
            bytes([0, 1]) + reference.golomb([start], 9) + reference.golomb([stop - start - 1], 9)
        )

    checks = bytes([4 << 5 | 7, 3]) + span(256, 1280)
    lines = bytes([5 << 5, 44]) + span(100, 3000)
    content = bytes([3 << 5 | 0, 10, 0]) + span(10, 5003)
    query = b"\x02" + checks + bytes([6 << 5]) + lines + content
    assert query == (GOLDEN / "query-2.bin").read_bytes()
    reply = Reader(version_of(NEW).answer(query), "reply")

    def frame(packed, size):
        return zstandard.decompress(zstandard.FRAME_HEADER + packed, size)

    assert reply.byte() == 2
    symbols = [[reference.fingerprint(b, DIGEST, 32)] for b in reference.blocks(NEW[256:1280], 128)]
    assert reply.take(12) == reference.numbers(reference.parity(symbols, 3, 32, DIGEST), 32)
    assert reply.varint() > len(NEW)
    cut = reference.lines(NEW[100:3000])
    assert reply.varint() == len(cut)
    assert frame(reply.sized(), len(cut)) == bytes(map(len, cut))
    expected = reference.numbers([reference.fingerprint(line, DIGEST, 61) for line in cut], 44)
    assert reply.take(len(expected)) == expected
    assert frame(reply.rest(), 4993) == NEW[10:]


@pytest.mark.parametrize(
    ("many", "error"),
    [
        ([BlockAsk(AskKind.CHECKS, 8, 38, [(0, 9 << 20)], 9)], LimitError),
        ([BlockAsk(AskKind.CHECKS, 64, 38, [(0, 128)], 1025)], FormatError),
        ([BlockAsk(AskKind.CHECKS, 64, 0, [(0, 128)])], FormatError),
        ([BlockAsk(AskKind.LINES, 1, 56, [(0, 128)])], FormatError),
        ([BlockAsk(AskKind.LINES, 1, 40, [(0, 17 << 20)])], LimitError),
        ([BytesAsk([(0, 9 << 20)], (0, 9 << 20), 1, best=True)], LimitError),
        ([asks.DOWNLOAD_SIZE_ASK] * 7, LimitError),
    ],
)
def test_a_bad_query_of_version_2_is_refused(many, error):
    with pytest.raises(error):
        unpack_query(pack_query(many, 20 << 20, 2), 20 << 20)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.integers(0, 2**48) | st.integers(0, 9)))
def test_golomb_codes_are_the_shortest_of_any_order_and_come_back(numbers):
    packed = pack_golomb(numbers)
    assert packed == reference.golomb(numbers, packed[0])
    assert len(packed) == min(len(reference.golomb(numbers, order)) for order in range(50))
    reader = Reader(packed, "query")
    assert read_golomb(reader, len(numbers)) == numbers
    reader.finish()
