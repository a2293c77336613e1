"""A copy that is of no use costs little more than none."""

import random

import pytest
import zstandard

from tests.codec.protocol.samples import NOISE, TEXT
from tests.codec.support import prose, pull, version_of
from tests.harness.repairs import attempts
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.wire import asks
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.query import unpack_query

PHRASES = [prose(random.Random(n), 40) for n in range(41)]


@pytest.mark.parametrize("old", [b"", b"x"])
def test_a_tiny_copy_leads_straight_to_the_download(old):
    pulled = pull(old, TEXT)
    assert (pulled.method, pulled.requests) == ("download", 1)


@pytest.mark.parametrize("new", [TEXT[:5000], TEXT[:70_000], TEXT, NOISE, bytes(1 << 22)], ids=len)
def test_an_unrelated_copy_costs_little_more_than_a_download(new):
    pulled = pull(random.Random(9).randbytes(len(new)), new)
    assert pulled.method == "download"
    assert pulled.moved + 170 * pulled.requests < 0.02 * len(zstandard.compress(new, 12)) + 1800


@pytest.mark.parametrize("protocol_version", [1, 2])
@pytest.mark.parametrize("change", [(b"\n", b"\r\n"), (b"north", b"south")])
def test_a_copy_that_differs_in_every_line_costs_no_more_than_none(change, protocol_version):
    rng = random.Random(0)
    new = b"".join(
        b"%s north %d\n" % (rng.choice(PHRASES[:12]), rng.randrange(99)) for _ in range(9000)
    )
    pulled = pull(new.replace(*change), new, protocol_version=protocol_version)
    assert pulled.method == "download"
    assert pulled.moved + 170 * pulled.requests < 0.02 * len(zstandard.compress(new, 12)) + 1800


@pytest.mark.parametrize("spacing", [100, 160, 250])
def test_changes_too_dense_for_pairs_of_blocks_cost_no_more_than_no_copy(spacing):
    new, rng = (
        b"".join(b"%d %s\n" % (n % 977, PHRASES[n * n % 41]) for n in range(9000)),
        random.Random(0),
    )
    old = b"!".join(new[at : at + spacing - rng.randrange(3)] for at in range(0, len(new), spacing))
    pulled, download = pull(old, new), len(zstandard.compress(new, 12))
    spent = pulled.moved + 170 * pulled.requests + download * (pulled.method == "download")
    assert spent < 1.02 * download + 1800


def test_a_client_that_was_told_no_download_size_asks_for_it():
    new = bytes(1 << 20) + NOISE[:100]
    version, queries = version_of(new), []
    send = lambda query, _: queries.append(query) or version.answer(query)  # noqa: E731
    opening = Opening(version.digest, len(new), protocol_version=2)
    assert not list(attempts(opening, MemorySource(NOISE[: 1 << 20]), send))
    assert asks.DOWNLOAD_SIZE_ASK in unpack_query(queries[0], len(new))
    assert sum(len(version.answer(query)) for query in queries) < 500
