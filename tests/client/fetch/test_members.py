"""One file of a tree is pulled as TREE/PATH."""

from pathlib import Path

import pytest

from tests.client.support import (
    SOURCE,
)
from tests.harness.faults.samples import with_rewrites, write_files
from vtsync import InputError, NotFoundError


def test_one_file_of_a_tree(mirrored, publisher, rng, text):
    write_files(SOURCE, {"deep/notes": text} | {f"many/{n}": b"%d" % n for n in range(150)})
    publisher.push("site/a", SOURCE)
    Path("notes").write_bytes(with_rewrites(rng, text, 2))
    assert publisher.pull("site/a/deep/notes").method == "cascade"
    again = publisher.pull("site/a/deep/notes")
    assert (again.method, Path("notes").read_bytes()) == ("current", text)
    assert again.bytes_received < 1_000  # The listing has 6,000.
    assert publisher.info("site/a/deep/notes") in publisher.files("site/a")
    with pytest.raises(NotFoundError, match="has no deep/absent"):
        publisher.pull("site/a/deep/absent")
    with pytest.raises(InputError, match="deep is a folder"):
        publisher.pull("site/a/deep")
