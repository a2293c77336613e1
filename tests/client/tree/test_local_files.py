"""New content is found in the local files that it may have been."""

from pathlib import Path

import pytest

from tests.client.support import (
    MIRROR,
    write_tree,
)
from tests.harness.faults.samples import read_files, with_rewrites, write_files
from vtsync._tree.local_files import LocalFile


def test_new_small_files_are_not_each_compared_with_every_unlisted_one(publisher, monkeypatch):
    opened, real = [], LocalFile.open
    monkeypatch.setattr(LocalFile, "open", lambda file: opened.append(file) or real(file))
    publisher.push("t", write_tree("source", {f"new{n}": b"new %d" % n for n in range(40)}))
    publisher.pull("t", write_tree("mirror", {f"own{n}": b"own %d" % n for n in range(40)}))
    assert 0 < len(opened) <= 40 and len(read_files(MIRROR)) == 80


@pytest.mark.parametrize("size", [50_000, 1_100_000])
@pytest.mark.parametrize("was_published", [False, True])
def test_renamed_and_edited_files_are_found_among_others_of_their_size(
    mirrored, publisher, rng, size, was_published
):
    contents = [rng.randbytes(size) for _ in range(4)]
    write_files(Path("old"), {f"a{n}/data": content for n, content in enumerate(contents)})
    if was_published:
        publisher.push("moved", Path("old"))
    for n in (2, 3):
        contents[n] = with_rewrites(rng, contents[n], 2)
    write_files(Path("new"), {f"b{9 - n}/data": content for n, content in enumerate(contents)})
    pushed = publisher.push("moved", Path("new"))
    assert pushed.bytes_sent < 25_000 or not was_published
    assert publisher.pull("moved", "old", delete=True).bytes_received < 12_000
    assert read_files(Path("old")) == read_files(Path("new"))
