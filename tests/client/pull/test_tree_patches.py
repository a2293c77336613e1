"""A mirror of an earlier version takes a patch for each part."""

from pathlib import Path

from tests.client.support import (
    MIRROR,
    count_requests,
    edited,
    moved,
    write_tree,
)
from tests.harness.faults.samples import read_files


def test_a_tree_is_pushed_and_pulled_as_patches(publisher, trees):
    old, new = trees
    publisher.push("t", write_tree("source", old))
    pushed = publisher.push("t", write_tree("source", new))
    assert pushed.method == "patch" and moved(pushed) < 9000
    pulled = publisher.pull("t", write_tree("mirror", old), delete=True)
    assert (pulled.method, pulled.requests) == ("patch", 4) and moved(pulled) < 1800
    assert read_files(MIRROR) == new


def test_a_part_whose_base_was_changed_here_takes_the_cascade(publisher, client, relay, trees):
    old, new = trees
    publisher.push("t", write_tree("source", old))
    publisher.pull("t", write_tree("mirror", {"extra": b""}))  # This caches its listing.
    publisher.push("t", write_tree("source", new))
    Path("mirror/a").write_bytes(edited(old["a"], 2))
    pulled = client.pull("t", "mirror", delete=True)
    assert pulled.method == "cascade" and read_files(MIRROR) == new
    assert count_requests(relay, "/patches/") == 1
    assert pulled.bytes_received < 10_000  # The one patch has made the large file.
