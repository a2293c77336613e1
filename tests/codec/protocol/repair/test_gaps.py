"""The missing bytes are fetched by query."""

import random

from tests.codec.protocol.samples import NOISE, TEXT
from tests.codec.support import pull, stale_copy, version_of
from vtsync_codec.protocol.repair.attempt import ReplyTooLongError
from vtsync_codec.protocol.repair.gaps import fetch_whole
from vtsync_codec.protocol.wire.opening import Opening


def test_an_attempt_resumes_at_any_offset():
    attempt = pull(stale_copy(random.Random(0), TEXT, 10, 9000), TEXT).tried[0]
    inside_a_gap = next(start + 3 for start, _, kind in attempt.regions if kind == "fetched")
    for start in (1, inside_a_gap, len(TEXT) // 2, len(TEXT)):
        assert b"".join(attempt.chunks(start)) == TEXT[start:]


def test_everything_can_be_fetched_by_query():
    version = version_of(NOISE + TEXT[:1000])
    attempt = fetch_whole(
        Opening(version.digest, version.content.size), lambda q, _: version.answer(q)
    )
    assert b"".join(attempt.chunks(0)) == NOISE + TEXT[:1000]


def test_bytes_come_in_smaller_parts_if_long_replies_do_not_get_through():
    too_long = []

    def cut(query, reply):
        if len(reply) > 10_000:
            too_long.append(query)
            raise ReplyTooLongError("cut")
        return reply

    pulled = pull(stale_copy(random.Random(0), NOISE, 10, 300_000), NOISE, cut)
    assert too_long
    assert (pulled.method, len(pulled.tried)) == ("cascade", 1)
