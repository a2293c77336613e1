"""A file or a folder may be written to while it is pushed."""

import os
from pathlib import Path

import pytest

from tests.client.support import (
    MIRROR,
    SOURCE,
    TWELVE_FILES,
    before_exchange,
)
from tests.harness.faults.samples import read_files, write_files
from vtsync import FileChangedError


@pytest.mark.parametrize("size", [1000, 200_000])
def test_a_file_that_changes_in_mid_push_is_read_again(publisher, client, relay, rng, size):
    Path("notes").write_bytes(rng.randbytes(100_000))
    changed = rng.randbytes(size)
    before_exchange(relay, 0, lambda: Path("notes").write_bytes(changed))
    client.push("notes", Path("notes"))
    assert publisher.sync("notes").data == changed


def test_a_file_that_never_rests_is_an_error(client, text):
    def grow(_):
        with Path("log").open("ab") as log:
            log.write(b"more")

    Path("log").write_bytes(text)
    with pytest.raises(FileChangedError, match="log changed"):
        client.push("log", Path("log"), progress=grow)


def test_a_live_folder_is_pushed(mirrored, publisher):
    def work(_):
        """At every step of the push a spool file goes, another comes, and a log grows."""
        (SOURCE / f"spool/{next(gone)}").unlink()
        write_files(SOURCE, {f"spool/{(number := next(come))}": b"job %d" % number})
        with (SOURCE / "log").open("ab") as log:
            log.write(b"line\n")

    gone, come = iter(range(1000)), iter(range(40, 1000))
    write_files(SOURCE, {f"spool/{n}": b"job %d" % n for n in range(40)} | {"log": b"line\n"})
    publisher.push("tree", SOURCE, progress=work)
    publisher.pull("tree", MIRROR)
    pulled = read_files(MIRROR)
    assert TWELVE_FILES.items() <= pulled.items() and "spool/0" not in pulled
    assert pulled["log"] and (SOURCE / "log").read_bytes().startswith(pulled["log"])


@pytest.mark.parametrize("make", [Path.mkdir, os.mkfifo, lambda path: path.symlink_to("file1")])
@pytest.mark.parametrize("moment", [0, len(TWELVE_FILES)], ids=["before hashing", "before sending"])
def test_a_file_that_turns_into_another_kind_is_left_out(mirrored, publisher, make, moment):
    def work(_):
        if next(steps) == moment:
            (SOURCE / "spool").unlink()
            make(SOURCE / "spool")

    steps = iter(range(1000))
    write_files(SOURCE, {"spool": b"job"})
    publisher.push("tree", SOURCE, progress=work)
    assert [file.name for file in publisher.files("tree")] == sorted(
        f"tree/{p}" for p in TWELVE_FILES
    )
