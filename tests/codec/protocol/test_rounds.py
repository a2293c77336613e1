import random
from itertools import pairwise

import pytest
import zstandard

from tests.codec.awkward import PAIRS
from tests.codec.support import prose, pull, scattered, stale_copy, version_of
from vtsync_codec import FormatError, LimitError
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.repair.attempt import ReplyTooLongError
from vtsync_codec.protocol.repair.gaps import fetch_whole
from vtsync_codec.protocol.repair.matches import find_matches
from vtsync_codec.protocol.wire import asks
from vtsync_codec.protocol.wire.asks import AskKind, BlockAsk, BytesAsk
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.query import pack_query, unpack_query

TEXT = prose(random.Random(0), 2 << 20)
NOISE = random.Random(0).randbytes(4 << 20)


def kinds(pulled):
    return {kind for _, _, kind in pulled.tried[-1].regions}


@pytest.mark.parametrize("name", PAIRS)
def test_awkward_content_takes_few_bytes_and_linear_work(name):
    old, new = PAIRS[name](4 << 20)
    pulled = pull(old, new)
    assert (pulled.method, len(pulled.tried)) == ("cascade", 1)
    assert pulled.moved < 2500
    assert pulled.stale.bytes_read < 40 * len(new)
    assert pulled.stale.reads < 5000


@pytest.mark.parametrize("old", [b"", b"x", TEXT[:100_000]], ids=len)
@pytest.mark.parametrize("new", [b"", b"y", TEXT[:500]], ids=len)
def test_small_objects_come_in_the_opening(old, new):
    assert pull(old, new).method == "opening"


@pytest.mark.parametrize("old", [b"", b"x"])
def test_a_tiny_copy_leads_straight_to_the_download(old):
    pulled = pull(old, TEXT)
    assert (pulled.method, pulled.requests) == ("download", 1)


def test_a_deletion_ends_in_one_request():
    pulled = pull(TEXT[:700_001] + NOISE[:5000] + TEXT[700_001:], TEXT)
    assert (pulled.method, pulled.requests) == ("cascade", 1)


@pytest.mark.parametrize(("protocol_version", "most"), [(1, 7), (2, 6)])
def test_many_places_take_few_requests(protocol_version, most):
    for seed in range(5):
        rng = random.Random(seed)
        places = rng.choice([6, 30, 300])
        pulled = pull(
            stale_copy(rng, TEXT, places, 30 * places), TEXT, protocol_version=protocol_version
        )
        assert pulled.method == "cascade"
        assert pulled.requests <= most
        assert pulled.moved < 1100 + 170 * places


def test_single_edits_are_repaired_by_syndromes():
    pulled = pull(scattered(random.Random(0), NOISE, 250), NOISE)
    assert pulled.method == "cascade"
    assert "repaired" in kinds(pulled)
    assert pulled.moved < 36 * 250


def test_moved_blocks_are_found():
    blocks = [NOISE[start : start + 50_001] for start in range(0, 1_000_020, 50_001)]
    pulled = pull(b"".join(random.Random(0).sample(blocks, len(blocks))), b"".join(blocks))
    assert pulled.method == "cascade"
    assert pulled.moved < 5000


def test_a_repeat_of_a_distant_block_is_found():
    old = stale_copy(random.Random(0), NOISE, 20, 0)
    pulled = pull(old, NOISE + NOISE[1000:60_000] + b"end")
    assert pulled.method == "cascade"
    assert pulled.moved < 6000


def test_dense_changes_are_found_below_levels_that_match_nothing():
    new = NOISE[: 1 << 20]
    old = bytearray(new)
    old[::400] = bytes(len(old[::400]))
    pulled = pull(bytes(old), new)
    assert pulled.method == "cascade"
    assert pulled.moved < len(new) // 5


def test_changes_in_a_mostly_empty_image_are_narrowed_down():
    data, empty = NOISE[:60_000], bytes(30 << 20)
    pulled = pull(empty + stale_copy(random.Random(0), data, 10, 100) + empty, empty + data + empty)
    assert pulled.method == "cascade"
    assert pulled.moved < len(data) // 5


def test_a_long_stretch_of_new_data_is_not_descended_into():
    new = NOISE[:2_000_000]
    pulled = pull(new[:500_000] + NOISE[-1_000_000:] + new[1_500_000:], new)
    assert pulled.method == "cascade"
    assert pulled.moved < 1_020_000


@pytest.mark.parametrize("new", [TEXT[:5000], TEXT[:70_000], TEXT, NOISE, bytes(1 << 22)], ids=len)
def test_an_unrelated_copy_costs_little_more_than_a_download(new):
    pulled = pull(random.Random(9).randbytes(len(new)), new)
    assert pulled.method == "download"
    assert pulled.moved + 170 * pulled.requests < 0.02 * len(zstandard.compress(new, 12)) + 1800


def test_a_short_reply_is_reported_and_asked_for_again():
    cut = iter([True])
    old = stale_copy(random.Random(0), TEXT, 30, 900)
    pulled = pull(old, TEXT, lambda _, reply: reply[:-1] if next(cut, False) else reply)
    assert pulled.method == "cascade"
    assert any("damaged" in step for step in pulled.steps)


def test_the_server_reads_little_of_an_indexed_version():
    pulled = pull(stale_copy(random.Random(0), NOISE, 10, 100), NOISE)
    assert pulled.method == "cascade"
    assert pulled.version.content.bytes_read < len(NOISE) // 10


def test_large_asks_are_split_to_fit_the_limits(monkeypatch):
    monkeypatch.setitem(
        asks.LIMITS, 2, asks.Limits(asks=6, spans=5, blocks=1 << 18, fetched=1 << 18)
    )
    pulled = pull(stale_copy(random.Random(0), TEXT, 40, 5000), TEXT)
    assert (pulled.method, len(pulled.tried)) == ("cascade", 1)
    assert pulled.requests > 15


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


def test_a_pusher_learns_what_the_server_holds():
    own, version = stale_copy(random.Random(0), TEXT, 20, 500), version_of(TEXT)
    opening = Opening(version.digest, len(TEXT))
    matches = find_matches(opening, MemorySource(own), lambda ask, _: version.answer(ask), print)
    assert all(own[start:stop] == TEXT[at : at + stop - start] for start, stop, at in matches)
    assert all(before[1] <= after[0] for before, after in pairwise(matches))
    assert sum(stop - start for start, stop, _ in matches) > 0.99 * len(TEXT)


def test_bytes_come_in_smaller_parts_if_long_replies_do_not_get_through():
    def cut(query, reply):
        if len(reply) > 10_000:
            raise ReplyTooLongError("cut")
        return reply

    pulled = pull(stale_copy(random.Random(0), NOISE, 10, 300_000), NOISE, cut)
    assert (pulled.method, len(pulled.tried)) == ("cascade", 1)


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


def test_an_answer_holds_a_bounded_number_of_lines():
    ask = BlockAsk(AskKind.LINES, 1, 8, [(0, 900_000)])
    reply = version_of(b"\n" * 900_000).answer(pack_query([ask], 900_000, 2))
    assert asks.MAX_LINES < len(reply) < asks.MAX_LINES + 100
