"""Sends asks to a server, within its limits, and reads the answers."""

from collections.abc import Sequence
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
    """The asks go in one request, unless the server's limits call for more."""
    limits = LIMITS[opening.protocol_version]
    answers: list[list[Answer]] = [[] for _ in asks]
    for parts in zip_longest(*(_parts_within(limits, ask) for ask in asks)):
        due = {place: part for place, part in enumerate(parts) if part}
        for place, answer in zip(due, _query(opening, send, [*due.values()]), strict=True):
            answers[place].append(answer)
    return [Answer(*map(np.concatenate, zip(*parts, strict=True))) for parts in answers]


def _parts_within(limits: Limits, ask: BlockAsk) -> list[BlockAsk]:
    batches = spans.batches(ask.spans, ask.most_covered(limits), limits.spans)
    return [replace(ask, spans=batch) for batch in batches] or [ask]


def _query(opening: Opening, send: Send, asks: list[BlockAsk]) -> list[Answer]:
    query = pack_query(asks, opening.size, opening.protocol_version)
    if len(asks) > 1 and len(query) > MAX_QUERY_SIZE:
        return _query(opening, send, asks[:-1]) + _query(opening, send, asks[-1:])
    reader = open_versioned(send(query, 1 + sum(map(longest_answer, asks))), "reply", query[:1])
    answers = [read_answer(reader, ask) for ask in asks]
    reader.finish()
    return answers
