"""These tests count the requests that reads through the disk cache cost."""

import errno
import os
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.server.support import (
    at,
    by_digest,
    listing,
    noise,
    problem,
    put,
    put_tree,
    revise,
    settle,
    sha,
)
from vtsync import Client
from vtsync_server._service.service import TRUST_SECONDS
from vtsync_server._store.blocks import BLOCK_SIZE, SEGMENT_SIZE, Blocks, Stamp
from vtsync_server._store.collect import collect
from vtsync_server._store.disk_cache import DiskCache
from vtsync_server._store.store import Store


class Origin:
    def __init__(self, content):
        self.content, self.asked = content, []

    def fetch(self, _, span):
        self.asked.append(span)
        data = self.content[slice(*span)]
        return data, Stamp(len(self.content), str(hash(self.content))) if data else None


@pytest.mark.parametrize("capacity", [0, 3 * BLOCK_SIZE, 64 << 20, "full disk"])
def test_reads_are_right_whatever_the_cache_holds(capacity, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    if capacity == "full disk":
        capacity = 64 << 20
        monkeypatch.setattr(os, "pwrite", no_room)
    origin, rng = Origin(noise(2 * SEGMENT_SIZE + 1000)), random.Random(0)
    blocks = Blocks(origin.fetch, DiskCache(capacity))
    for _ in range(15):
        starts = [rng.randrange(len(origin.content) + BLOCK_SIZE) for _ in range(6)]
        spans = [(start, start + rng.choice((0, 1, 5000, 600_000))) for start in starts]
        origin.asked.clear()
        assert blocks.read("key", spans) == [origin.content[slice(*span)] for span in spans]
        assert len(origin.asked) <= 3


def test_few_spans_fetch_little_and_readers_share_it():
    origin, together = Origin(noise(2 * SEGMENT_SIZE)), threading.Barrier(4)
    blocks = Blocks(origin.fetch, DiskCache(64 << 20))

    def read(_):
        together.wait()
        return blocks.read("key", [(10, 20), (SEGMENT_SIZE + 10, SEGMENT_SIZE + 20)])

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(read, range(4)))
    assert sorted(origin.asked) == [(0, BLOCK_SIZE), (SEGMENT_SIZE, SEGMENT_SIZE + BLOCK_SIZE)]


def test_a_key_that_was_replaced_loses_its_cached_blocks():
    origin = Origin(bytes(2 * BLOCK_SIZE))
    blocks = Blocks(origin.fetch, DiskCache(64 << 20))
    blocks.read("key", [(0, 1)])
    origin.content = b"!" * 2 * BLOCK_SIZE
    blocks.read("key", [(BLOCK_SIZE, BLOCK_SIZE + 1)])
    assert blocks.read("key", [(0, 1)]) == [b"!"]


def test_a_pull_makes_few_requests_and_the_next_reads_only_the_pointer(
    start_server, connect, bucket, bucket_link
):
    content = noise(2 * SEGMENT_SIZE)
    put(writer := connect(start_server(bucket)), "x", content)
    settle(writer)
    with Client(start_server(bucket).url) as client:
        for places, most in ((400, 12), (300, 2)):
            bucket_link.take_count()
            result = client.sync("x", revise(content, places))
            assert (result.method, result.data) == ("cascade", content)
            count = bucket_link.take_count()
            assert count.total() <= most, count
    assert count == {"GET names": 1}


def test_a_tree_costs_one_request_a_file_once(start_server, connect, bucket, bucket_link, tmp_path):
    files, writer = {str(n): noise(100, n) for n in range(40)}, connect(start_server(bucket))
    put_tree(writer, "tree", files)
    settle(writer)
    bucket_link.take_count()
    put(writer, "tree", None, tree=True, version=sha(listing(files)).hex())
    assert 1 <= bucket_link.take_count()["HEAD versions"] <= 2  # These ask for the listing.
    settle(writer)
    with Client(start_server(bucket, cache_size=0).url) as client:
        for copy, versions in (("first", len(files) + 1), ("second", 0)):
            bucket_link.take_count()
            client.pull("tree", tmp_path / copy)
            assert (tmp_path / copy / "7").read_bytes() == files["7"]
            count = bucket_link.take_count()
            assert (count["GET versions"], count["HEAD versions"]) == (versions, 0)


def test_the_cache_vouches_for_no_push_and_for_no_read_for_long(
    start_server, connect, bucket, skip_time
):
    http, content = connect(start_server(bucket)), noise(1 << 20)
    put(http, "x", content)
    assert http.get(at("x")).content == content
    http.delete(at("x"))
    collect(Store(bucket), 0)
    problem(http.put(at("x"), params={"version": sha(content).hex()}), 404)
    assert http.get(by_digest(content) + "/opening").is_success
    skip_time(TRUST_SECONDS)
    problem(http.get(by_digest(content)), 404)
