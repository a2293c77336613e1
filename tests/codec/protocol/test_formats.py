"""The formats are what the manual says, and what the first release wrote still opens."""

import hashlib
from pathlib import Path

import numpy as np
import pytest
import zstandard

from tests.codec import reference
from tests.codec.support import overwritten, version_of
from vtsync_codec import FormatError, encode_cascade, repair, unpack_message
from vtsync_codec.base.source import MemorySource
from vtsync_codec.base.wire import Reader
from vtsync_codec.cascade.erasure import ErasureCode
from vtsync_codec.cascade.field import field_of_width
from vtsync_codec.protocol.repair.repairs import attempts
from vtsync_codec.protocol.wire.index import Index
from vtsync_codec.protocol.wire.opening import Offer, Opening

GOLDEN = Path(__file__).parents[2] / "golden" / "cascade"
NEW = hashlib.shake_128(b"golden").digest(5003)
OLD = NEW[:700] + b"stale words" + NEW[700:3000] + NEW[3010:]
LARGE = hashlib.shake_128(b"golden").digest((1 << 20) + 5)
DIGEST = hashlib.sha256(NEW).digest()


def test_a_message_is_as_documented():
    message = encode_cascade(NEW, places=3, new_bytes=40)
    expected = reference.message(NEW, 3, 40, message.fingerprint_bits, message.leaf_size)
    assert message.pack() == expected


def test_striped_parity_is_as_documented():
    symbols = np.zeros((30_000, 1), np.int64)
    symbols[[0, 1, 77, 6143, 6144, 29_999], 0] = range(5, 11)
    code = ErasureCode(field_of_width(40), len(symbols), 1, 4000, int.from_bytes(DIGEST[:8]))
    parity = code.parity(lambda start, stop: symbols[start:stop], 1)
    assert parity.ravel().tolist() == reference.parity(symbols.tolist(), 4000, 40, DIGEST)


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


@pytest.mark.parametrize("name", ["sketch.bin", "sketch.json", "whole.bin"])
def test_golden_messages_repair(name):
    assert bytes(repair(OLD, unpack_message((GOLDEN / name).read_bytes()))) == NEW


def test_a_golden_message_for_a_sequence_repairs_a_copy_as_typed():
    sequence = bytes(b"ACGT"[byte % 4] for byte in NEW)
    typed = b"\r\n".join(reference.blocks(sequence[:90] + sequence[95:], 60)).lower()
    assert bytes(repair(typed, unpack_message((GOLDEN / "sequence.bin").read_bytes()))) == sequence


def test_a_golden_opening_repairs_with_no_request():
    opening = Opening.unpack((GOLDEN / "opening.bin").read_bytes())
    assert (opening.digest, opening.size, opening.offer) == (DIGEST, len(NEW), Offer.PARITY)
    attempt = next(attempts(opening, MemorySource(OLD), lambda *_: pytest.fail("a request")))
    assert b"".join(attempt.chunks(0)) == NEW


@pytest.mark.parametrize(
    ("name", "offer", "old"),
    [
        ("survey.bin", Offer.SURVEY, LARGE[:9000] + b"stale words" + LARGE[9000:]),
        ("in-place-survey.bin", Offer.IN_PLACE_SURVEY, overwritten(LARGE, 8)),
        ("level-parity.bin", Offer.LEVEL_PARITY, LARGE[:8192] + b"stale words" + LARGE[8192:]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_golden_openings_of_exchange_2_repair_with_no_request(name, offer, old):
    opening = Opening.unpack((GOLDEN / name).read_bytes())
    assert (opening.protocol_version, opening.offer) == (2, offer)
    attempt = next(attempts(opening, MemorySource(old), lambda *_: pytest.fail("a request")))
    assert (attempt.method, b"".join(attempt.chunks(0))) == ("cascade", LARGE)


def test_a_damaged_survey_is_reported_and_the_pull_goes_on():
    packed, version = (GOLDEN / "in-place-survey.bin").read_bytes(), version_of(LARGE)
    opening, steps = Opening.unpack(packed[:-1]), []
    found = attempts(
        opening,
        MemorySource(overwritten(LARGE, 8)),
        lambda ask, _: version.answer(ask),
        steps.append,
    )
    assert b"".join(next(found).chunks(0)) == LARGE
    assert "damaged" in steps[0]


def test_a_golden_index_agrees_with_its_content():
    index = Index(MemorySource((GOLDEN / "index.bin").read_bytes()), len(LARGE))
    digest = hashlib.sha256(LARGE).digest()
    values = index.fingerprints([(8192, 16384), (1 << 20, len(LARGE))], 8192).tolist()
    assert values == [reference.fingerprint(b, digest, 35) for b in (LARGE[8192:16384], LARGE[-5:])]
    assert index.offers.download_size > len(LARGE)


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(FormatError, match="upgrade"):
        Opening.unpack(b"\x7f" + (GOLDEN / "opening.bin").read_bytes()[1:])
