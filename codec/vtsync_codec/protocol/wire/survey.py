"""A survey: an opening that answers the client's first query before it is asked."""

from typing import NamedTuple

from vtsync_codec.base.spans import blocks_in
from vtsync_codec.base.wire import Reader, sized, varint
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.protocol.wire.answers import Answer, read_answer
from vtsync_codec.protocol.wire.asks import LIMITS, MAX_CHECKS, MAX_LOG, AskKind, BlockAsk
from vtsync_codec.protocol.wire.opening import Opening


class Survey(NamedTuple):
    message: bytes  # the parity or the multilayer message, if the version has one
    answers: dict[AskKind, tuple[BlockAsk, Answer]]


def pack_survey(message: bytes, answered: list[tuple[BlockAsk, bytes]]) -> bytes:
    return sized(message) + b"".join(
        bytes([ask.block_size.bit_length() - 1]) + varint(ask.checks or ask.bits) + answer
        for ask, answer in answered
    )


def read_survey(opening: Opening) -> Survey:
    reader, width = Reader(opening.payload, "server's reply"), fingerprint_bits(opening.size)
    survey = Survey(reader.sized(), {})
    for kind, most in ((AskKind.FINGERPRINTS, width), (AskKind.CHECKS, MAX_CHECKS)):
        if reader.has_more() or not survey.answers:
            block_size, number = 1 << reader.varint(MAX_LOG), reader.varint(most)
            bits, checks = (width, number) if kind == AskKind.CHECKS else (number, 0)
            if not number or not 1 <= blocks_in(opening.size, block_size) <= LIMITS[2].blocks:
                raise reader.error("its survey is impossible")
            ask = BlockAsk(kind, block_size, bits, [(0, opening.size)], checks)
            survey.answers[kind] = ask, read_answer(reader, ask)
    reader.finish()
    return survey
