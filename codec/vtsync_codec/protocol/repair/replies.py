"""Sends asks to a server, within its limits, and reads the answers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from vtsync_codec.base import spans
from vtsync_codec.base.bits import packed_size, read_numbers
from vtsync_codec.base.compression import compressed_limit, decompress
from vtsync_codec.base.wire import Reader, open_versioned
from vtsync_codec.cascade.arrays import Numbers
from vtsync_codec.cascade.clues import block_offsets
from vtsync_codec.protocol.wire.asks import LIMITS, BlockAsk, Kind, Limits
from vtsync_codec.protocol.wire.attempt import Send
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.query import MAX_QUERY_SIZE, pack_query

_MAX_VARINT_SIZE = 10


class Answer(NamedTuple):
    """The numbers, and the blocks or lines that they are about."""

    values: Numbers
    starts: Numbers
    stops: Numbers


def ask_server(opening: Opening, send: Send, asks: Sequence[BlockAsk]) -> list[Answer]:
    """In one request, unless the server's limits call for more."""
    limits = LIMITS[opening.exchange]
    answers: list[list[Answer]] = [[] for _ in asks]
    for parts in zip_longest(*(_within(limits, ask) for ask in asks)):
        due = [(part, answer) for part, answer in zip(parts, answers, strict=True) if part]
        for answer, more in zip(
            due, _exchange(opening, send, [part for part, _ in due]), strict=True
        ):
            answer[1].append(more)
    return [Answer(*map(np.concatenate, zip(*parts, strict=True))) for parts in answers]


def read_answer(reader: Reader, ask: BlockAsk) -> Answer:
    if ask.kind == Kind.LINES:
        return _read_lines(reader, ask)
    starts = block_offsets(ask.spans, ask.block_size)
    if ask.kind == Kind.DOWNLOAD_SIZE:
        return Answer(np.array([reader.varint()]), starts, starts)
    return Answer(read_numbers(reader, ask.count, ask.bits), starts, starts + ask.block_size)


def _exchange(opening: Opening, send: Send, asks: list[BlockAsk]) -> Iterator[Answer]:
    query = pack_query(asks, opening.size, opening.exchange)
    if len(asks) > 1 and (len(asks) > LIMITS[opening.exchange].asks or len(query) > MAX_QUERY_SIZE):
        yield from _exchange(opening, send, asks[:-1])
        yield from _exchange(opening, send, asks[-1:])
        return
    reader = open_versioned(send(query, 1 + sum(map(_longest_answer, asks))), "reply", query[:1])
    answers = [read_answer(reader, ask) for ask in asks]
    reader.finish()
    yield from answers


def _within(limits: Limits, ask: BlockAsk) -> list[BlockAsk]:
    batches = spans.batches(ask.spans, ask.most_covered(limits), limits.spans)
    return [replace(ask, spans=batch) for batch in batches] or [ask]


def _longest_answer(ask: BlockAsk) -> int:
    numbers = packed_size(ask.count, ask.bits)
    if ask.kind == Kind.LINES:
        return numbers + 2 * _MAX_VARINT_SIZE + compressed_limit(ask.count)
    return _MAX_VARINT_SIZE if ask.kind == Kind.DOWNLOAD_SIZE else numbers


def _read_lines(reader: Reader, ask: BlockAsk) -> Answer:
    """The server cut the spans' bytes end to end, so a line that runs into the next is dropped."""
    count = reader.varint(ask.count)
    lengths = np.frombuffer(decompress(reader.sized(), count), np.uint8).astype(np.int64)
    values, stops = read_numbers(reader, count, ask.bits), np.cumsum(lengths)
    span_starts, span_stops = np.array(ask.spans, np.int64).T
    ends = np.cumsum(span_stops - span_starts)
    if not count or not lengths.all() or stops[-1] > ends[-1]:
        raise reader.error("its lines do not fit what was asked")
    which = np.searchsorted(ends, stops)
    stops += (span_stops - ends)[which]
    whole = stops - lengths >= span_starts[which]
    return Answer(values[whole], (stops - lengths)[whole], stops[whole])
