"""Sends asks to a server, within its limits, and reads the answers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from vtsync_codec.base import spans
from vtsync_codec.base.wire import open_versioned
from vtsync_codec.protocol.repair.attempt import Send
from vtsync_codec.protocol.wire.answers import Answer, longest_answer, read_answer
from vtsync_codec.protocol.wire.asks import LIMITS, BlockAsk, Limits
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.query import MAX_QUERY_SIZE, pack_query


def ask_server(opening: Opening, send: Send, asks: Sequence[BlockAsk]) -> list[Answer]:
    """In one request, unless the server's limits call for more."""
    limits = LIMITS[opening.protocol_version]
    answers: list[list[Answer]] = [[] for _ in asks]
    for parts in zip_longest(*(_within(limits, ask) for ask in asks)):
        due = [(part, answer) for part, answer in zip(parts, answers, strict=True) if part]
        for answer, more in zip(due, _query(opening, send, [part for part, _ in due]), strict=True):
            answer[1].append(more)
    return [Answer(*map(np.concatenate, zip(*parts, strict=True))) for parts in answers]


def _query(opening: Opening, send: Send, asks: list[BlockAsk]) -> Iterator[Answer]:
    query = pack_query(asks, opening.size, opening.protocol_version)
    if len(asks) > 1 and (
        len(asks) > LIMITS[opening.protocol_version].asks or len(query) > MAX_QUERY_SIZE
    ):
        yield from _query(opening, send, asks[:-1])
        yield from _query(opening, send, asks[-1:])
        return
    reader = open_versioned(send(query, 1 + sum(map(longest_answer, asks))), "reply", query[:1])
    answers = [read_answer(reader, ask) for ask in asks]
    reader.finish()
    yield from answers


def _within(limits: Limits, ask: BlockAsk) -> list[BlockAsk]:
    batches = spans.batches(ask.spans, ask.most_covered(limits), limits.spans)
    return [replace(ask, spans=batch) for batch in batches] or [ask]
