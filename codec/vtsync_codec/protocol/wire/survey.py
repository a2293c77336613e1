"""A survey: an opening that answers the client's first query before it is asked."""

from typing import NamedTuple

from vtsync_codec.base.wire import Reader, sized, varint
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import blocks_in
from vtsync_codec.protocol.plan.costs import Costs
from vtsync_codec.protocol.repair.replies import Answer, read_answer
from vtsync_codec.protocol.wire.asks import (
    INDEXED_BLOCK,
    INDEXED_SIZE,
    LIMITS,
    MAX_CHECKS,
    BlockAsk,
    Kind,
)
from vtsync_codec.protocol.wire.opening import Opening

# The first reply's checks locate this many changed blocks.
IN_PLACE_BLOCKS = 8
_UNINDEXED_BLOCK = 256
# So that an opening stays far below what a client accepts.
_MAX_BLOCKS = 1 << 15
_MAX_LOG = 48


class Survey(NamedTuple):
    message: bytes  # the parity or the multilayer message, if the version has one
    answers: dict[Kind, tuple[BlockAsk, Answer]]


def survey_asks(size: int, download_size: int, *, in_place: bool) -> list[BlockAsk]:
    """Each covers the whole object. For one that has an index, they are answered from it."""
    costs, whole = Costs(size, download_size), [(0, size)]
    least = INDEXED_BLOCK if size >= INDEXED_SIZE else _UNINDEXED_BLOCK
    block_size = max(costs.first_block_size(), _block_size(size, _MAX_BLOCKS), least)
    bits = costs.bits(blocks_in(size, block_size) // 8)
    asks = [BlockAsk(Kind.FINGERPRINTS, block_size, bits, whole)]
    if in_place:
        block_size = max(_block_size(size, LIMITS[2].blocks), least)
        asks.append(
            BlockAsk(
                Kind.CHECKS, block_size, fingerprint_bits(size), whole, 2 * IN_PLACE_BLOCKS + 1
            )
        )
    return asks


def pack_survey(message: bytes, answered: list[tuple[BlockAsk, bytes]]) -> bytes:
    return sized(message) + b"".join(
        bytes([ask.block_size.bit_length() - 1]) + varint(ask.checks or ask.bits) + answer
        for ask, answer in answered
    )


def read_survey(opening: Opening) -> Survey:
    reader, width = Reader(opening.payload, "server's reply"), fingerprint_bits(opening.size)
    survey = Survey(reader.sized(), {})
    for kind, most in ((Kind.FINGERPRINTS, width), (Kind.CHECKS, MAX_CHECKS)):
        if reader.remaining or not survey.answers:
            block_size, number = 1 << reader.varint(_MAX_LOG), reader.varint(most)
            bits, checks = (width, number) if kind == Kind.CHECKS else (number, 0)
            if not number or not 1 <= blocks_in(opening.size, block_size) <= LIMITS[2].blocks:
                raise reader.error("its survey is impossible")
            ask = BlockAsk(kind, block_size, bits, [(0, opening.size)], checks)
            survey.answers[kind] = ask, read_answer(reader, ask)
    reader.finish()
    return survey


def _block_size(size: int, most_blocks: int) -> int:
    return 1 << (blocks_in(size, most_blocks) - 1).bit_length()
