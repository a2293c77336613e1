"""A name may turn from a tree into a file, or back."""

import shutil
from pathlib import Path

import pytest

from tests.client.support import (
    MIRROR,
    SOURCE,
    TWELVE_FILES,
)
from tests.harness.faults.samples import read_files, write_files
from vtsync import InputError, LimitError


def test_a_file_over_a_trees_name(mirrored, publisher):
    assert len(publisher.push("tree", b"a file", dry_run=True).changes) == 14
    with pytest.raises(LimitError, match="14 of its paths"):
        publisher.push("tree", b"a file", max_delete=13)
    publisher.push("tree", b"a file")
    shutil.copytree(MIRROR, "never-pulled")
    for folder, delete in (("mirror", False), ("mirror/", False), ("never-pulled", True)):
        with pytest.raises(InputError, match="is a file, not a tree"):
            publisher.pull("tree", folder, delete=delete)
        assert read_files(Path(folder)) == TWELVE_FILES


def test_a_tree_over_a_files_name(mirrored, publisher):
    write_files(Path("downloads"), {"mine": b"1"})
    publisher.push("name", b"a file")
    publisher.pull("name", "downloads")
    publisher.push("name", SOURCE)
    with pytest.raises(InputError, match="is a tree"):
        publisher.pull("name", "downloads", delete=True)
    assert read_files(Path("downloads")) == {"mine": b"1", "name": b"a file"}
