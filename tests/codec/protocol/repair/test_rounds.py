"""Golden openings repair a copy, and queries keep to the limits and survive damage."""

import random

import pytest

from tests.codec.protocol.samples import DIGEST, GOLDEN, LARGE, NEW, OLD, TEXT
from tests.codec.support import overwritten, pull, stale_copy, version_of
from tests.harness.repairs import attempts
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.wire import asks
from vtsync_codec.protocol.wire.opening import Offer, Opening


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
def test_golden_openings_of_version_2_repair_with_no_request(name, offer, old):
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


def test_a_short_reply_is_reported_and_asked_for_again():
    cut = iter([True])
    old = stale_copy(random.Random(0), TEXT, 30, 900)
    pulled = pull(old, TEXT, lambda _, reply: reply[:-1] if next(cut, False) else reply)
    assert pulled.method == "cascade"
    assert any("damaged" in step for step in pulled.steps)


def test_large_asks_are_split_to_fit_the_limits(monkeypatch):
    monkeypatch.setitem(
        asks.LIMITS, 2, asks.Limits(asks=6, spans=5, blocks=1 << 18, fetched=1 << 18)
    )
    pulled = pull(stale_copy(random.Random(0), TEXT, 40, 5000), TEXT)
    assert (pulled.method, len(pulled.tried)) == ("cascade", 1)
    assert pulled.requests > 15
