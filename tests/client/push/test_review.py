"""A push can be tried and limited, and warns before it empties a name."""

import shutil

import pytest

from tests.client.support import (
    MIRROR,
    SOURCE,
)
from tests.harness.faults.samples import write_files
from vtsync import LimitError


def test_empty_content_over_a_file_is_warned_of(mirrored, publisher, caplog):
    for content in (b"", b"full", b""):
        publisher.push("file", content)
    assert caplog.text.count("is empty") == 1


def test_a_push_can_be_tried_and_limited(mirrored, publisher):
    assert publisher.push("tree", SOURCE, dry_run=True).method == "current"
    shutil.rmtree(SOURCE / "part0")
    write_files(SOURCE, {"new": b"", "part1/file1": b"edited"})
    tried = publisher.push("tree", SOURCE, dry_run=True)
    assert (tried.method, len(tried.changes)) == (None, 9)
    assert tried.changes[-3:] == (("delete", "part0"), ("create", "new"), ("update", "part1/file1"))
    assert publisher.push("file", b"content", dry_run=True).method is None
    with pytest.raises(LimitError, match="7 of its paths"):
        publisher.push("tree", SOURCE, max_delete=6)
    assert [info.name for info in publisher.objects()] == ["tree"]
    assert not publisher.pull("tree", MIRROR).changed
