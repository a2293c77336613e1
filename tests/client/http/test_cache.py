"""The replies that a failed command leaves on disk are only hints."""

import os
import time
from pathlib import Path

import pytest

from tests.client.bad_links import (
    CUT,
    cached_files,
    fail_once,
    link,
    near_server,
    noise,
    quick_compression,
    set_up,
)
from tests.harness.faults.drops import persist
from vtsync._core.defaults import cache_folder

__all__ = ["link", "near_server", "quick_compression", "set_up"]  # fixtures


@pytest.mark.parametrize("kind", ["download", "cascade", "tree", "message"])
def test_a_damaged_cached_reply_costs_only_bytes(set_up, link, kind):
    transfer = set_up(kind)
    fail_once(link, transfer.run)
    with max(cached_files(), key=os.path.getsize).open("r+b") as file:
        file.seek(5000)
        file.write(bytes(100))
    assert persist(link, transfer) == 1 and transfer.has_arrived() and not cached_files()


def test_a_cache_that_cannot_be_written_is_done_without(set_up, link, monkeypatch):
    Path("a-file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("a-file").absolute()))
    transfer = set_up("cascade")
    link.allowance = lambda: CUT
    assert persist(link, transfer) == 1 and transfer.has_arrived() and link.failures


def test_a_look_at_the_name_leaves_its_progress_alone(publisher, set_up, link):
    fail_once(link, set_up("download").run)
    before = cached_files()
    publisher.info("transfer-1")
    assert before and cached_files() == before
    assert not (cache_folder() / "replies-1").stat().st_mode & 0o077


def test_cached_replies_expire_and_are_bounded(publisher, link, tuning):
    tuning.max_cache_size = 1_500_000
    sizes = []
    for number in range(4):
        publisher.push(f"it-{number}", noise(number, 1_300_000))
        fail_once(link, lambda client, number=number: client.sync(f"it-{number}"), 1_200_000)
        sizes.append(len(cached_files()))
    assert sizes == [1, 2, 2, 2]
    long_ago = time.time() - tuning.max_cache_age - 60
    for path in cache_folder().rglob("*"):
        os.utime(path, (long_ago, long_ago))
    publisher.sync("it-0")
    assert not cached_files()
