"""A server's work for one query is bounded."""

import random

import pytest

from tests.codec.protocol.samples import NOISE
from tests.codec.support import pull, stale_copy, version_of
from vtsync_codec import FormatError, LimitError
from vtsync_codec.protocol.wire import asks
from vtsync_codec.protocol.wire.asks import AskKind, BlockAsk, BytesAsk
from vtsync_codec.protocol.wire.query import pack_query


def test_the_server_reads_little_of_an_indexed_version():
    pulled = pull(stale_copy(random.Random(0), NOISE, 10, 100), NOISE)
    assert pulled.method == "cascade"
    assert pulled.version.content.bytes_read < len(NOISE) // 10


@pytest.mark.parametrize(
    ("ask", "error"),
    [
        (BlockAsk(AskKind.FINGERPRINTS, 8, 16, [(0, 1 << 22)]), LimitError),
        (BlockAsk(AskKind.FINGERPRINTS, 64, 16, [(8, 128)]), FormatError),
        (BlockAsk(AskKind.FINGERPRINTS, 64, 62, [(0, 128)]), FormatError),
        (BlockAsk(AskKind.FINGERPRINTS, 64, 16, [(5 << 20, 6 << 20)]), FormatError),
        (BlockAsk(AskKind.SYNDROMES, 1 << 20, 28, [(0, 1 << 20)]), FormatError),
        (BytesAsk([(0, 5 << 20)], (0, 5 << 20), 1), LimitError),
        (BytesAsk([(0, 8)], (0, 5 << 20), 1 << 23), LimitError),
        (BytesAsk([(0, 8)], (4, 100), 1), FormatError),
    ],
)
def test_a_bad_query_is_refused_before_any_reading(ask, error):
    version = version_of(bytes(5 << 20))
    with pytest.raises(error):
        version.answer(pack_query([ask], 1 << 30 if isinstance(ask, BlockAsk) else 5 << 20))
    assert version.content.reads == 0


def test_an_answer_holds_a_bounded_number_of_lines():
    ask = BlockAsk(AskKind.LINES, 1, 8, [(0, 900_000)])
    reply = version_of(b"\n" * 900_000).answer(pack_query([ask], 900_000, 2))
    assert asks.MAX_LINES < len(reply) < asks.MAX_LINES + 100
