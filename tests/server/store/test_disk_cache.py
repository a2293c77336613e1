import os
import random

from vtsync_server._store.disk_cache import DiskCache


def test_the_cache_keeps_the_newest_within_its_bounds():
    cache, rng, written = DiskCache(1000, max_entries=20), random.Random(0), []
    for number in range(400):
        written.append(rng.randbytes(rng.choice((3, 3, 3, 40, 300)) if number < 300 else 3))
        cache.write(number, written[-1])
        found = {n: data for n in range(number + 1) if (data := cache.read(n, 1, 500))}
        assert all(data == written[n][1:] for n, data in found.items())
        assert {number, max(number - 1, 0)} <= found.keys() and len(found) <= 20
    assert os.fstat(cache._descriptor).st_size <= 1000


def test_an_entry_that_is_overwritten_while_it_is_read_is_a_miss(monkeypatch):
    cache, read = DiskCache(4), os.pread
    cache.write("old", b"old!")

    def overtaken(*arguments):
        cache.write("new", b"new!")
        return read(*arguments)

    monkeypatch.setattr(os, "pread", overtaken)
    assert cache.read("old", 0, 4) is None
