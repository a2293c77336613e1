import random
import zlib

import pytest

from tests.codec.support import pull
from tests.codec.views.archives import deflated, plain_form, text, unfolded
from tests.codec.views.random_streams import FIXED, as_zlib, codes, number, random_stream
from vtsync_codec.views.deflate import chooser, stream

TEXT = text(1, 120_000)
# The recipe and footer of a stream of a few blocks that needs no corrections.
PREDICTED = 80


@pytest.mark.parametrize(
    "settings",
    [
        *({"level": level} for level in range(10)),
        *({"strategy": strategy} for strategy in range(1, 5)),
        {"level": 9, "memory": 9},
        {"level": 4, "memory": 7},
    ],
    ids=str,
)
def test_the_installed_zlib_is_predicted(settings):
    plain = plain_form(deflated(TEXT, **settings))
    assert plain.startswith(TEXT)
    assert len(plain) < len(TEXT) + PREDICTED


def test_a_small_window_is_predicted():
    content = b"stream\n" + deflated(TEXT, window=12)
    assert len(plain_form(content)) < len(TEXT) + PREDICTED


def test_any_valid_stream_is_unfolded_and_folds_back():
    rng = random.Random(2)
    streams, plains = zip(*(random_stream(rng) for _ in range(150)), strict=True)
    assert [zlib.decompress(each) for each in streams] == list(plains)
    assert plain_form(b"".join(streams)).startswith(b"".join(plains))


def test_flushes_and_changes_of_content_fold_back():
    rng, compressor, content, data = random.Random(3), zlib.compressobj(), b"", b""
    for _ in range(60):
        part = rng.choice([rng.randbytes(9000), bytes(70_000), TEXT[: rng.randrange(30_000)], b""])
        flush = rng.choice([zlib.Z_NO_FLUSH, zlib.Z_SYNC_FLUSH, zlib.Z_FULL_FLUSH, zlib.Z_BLOCK])
        content, data = content + compressor.compress(part) + compressor.flush(flush), data + part
    assert plain_form(content + compressor.flush()).startswith(data)


@pytest.mark.parametrize("piece", [1000, 16_383])
def test_a_block_longer_than_a_piece_folds_back(monkeypatch, piece):
    monkeypatch.setattr(stream, "_PIECE", piece)
    data = TEXT + text(2, 150_000)
    assert plain_form(deflated(data)).startswith(data)


def test_the_second_spelling_of_the_longest_length_stays_folded():
    literals, distances = map(codes, FIXED)
    bits = "110" + literals[65] + literals[284] + number(31, 5) + distances[0] + literals[256]
    content = as_zlib(bits, b"A" * 259)
    assert zlib.decompress(content) == b"A" * 259
    assert content in plain_form(content)


def test_an_edit_stays_local_where_the_encoder_is_not_predicted(monkeypatch):
    monkeypatch.setattr(chooser, "_FIRST_TRIALS", 0)  # so level 6 is assumed
    new = text(4, 900_000)
    old, new = (plain_form(deflated(data, level=4)) for data in (new[100:], new))
    corrections = len(new) - 900_000
    assert corrections > 20_000
    assert pull(old, new).moved < corrections / 10


def test_an_inexact_copy_looks_the_same_for_less_work(monkeypatch):
    data, predicted = text(5, 400_000) * 5, []
    content = deflated(data, level=2)
    exact = plain_form(content)
    monkeypatch.setattr(chooser.Chooser, "earn", lambda self, size: predicted.append(size))
    assert bytes(unfolded(content, exact=False).plain) == exact
    assert 0 < sum(predicted) < len(data) / 4


def test_content_that_starves_the_search_folds_back():
    data = bytes(random.Random(6).choices(b"ab", [30, 1], k=60_000))
    assert plain_form(deflated(data, level=9)).startswith(data)
