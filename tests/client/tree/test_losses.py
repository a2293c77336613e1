"""What --delete spares, and what it warns of."""

from pathlib import Path

import pytest

from tests.client.support import (
    MIRROR,
    SOURCE,
    TWELVE_FILES,
)
from tests.harness.faults.samples import read_files, write_files
from vtsync import Client, LimitError, publish


@pytest.mark.parametrize("other", ["mirror/old/copy", "mirror/previous", "outside", "mirror", "."])
def test_the_other_copy_is_never_deleted(mirrored, publisher, other):
    write_files(MIRROR, {"old/copy/mine": b"1", "extra": b""})
    (MIRROR / "previous").symlink_to("old/copy")
    Path("outside").symlink_to("mirror/previous")
    publisher.pull("tree", MIRROR, stale=Path(other), delete=True)
    is_inside = other not in ("mirror", ".")
    assert read_files(MIRROR) == TWELVE_FILES | ({"old/copy/mine": b"1"} if is_inside else {})
    assert Path(other).is_dir()


@pytest.mark.parametrize("site", [MIRROR / "deep/site", MIRROR])
def test_the_site_and_the_ca_file_of_a_pull_are_never_deleted(mirrored, site):
    publish(SOURCE, site, "tree")
    write_files(MIRROR, {"ca.pem": b"", "extra": b""})
    with Client(site, ca_file=MIRROR / "ca.pem") as client:
        assert client.pull("tree", MIRROR, delete=True).changes == (("delete", "extra"),)


def test_a_pull_may_delete_the_working_folder(mirrored, publisher, monkeypatch):
    (MIRROR / "extra").mkdir()
    monkeypatch.chdir(MIRROR / "extra")
    assert publisher.pull("tree", "..", delete=True).changes == (("delete", "extra"),)


def test_an_empty_tree_is_warned_of_at_both_ends(mirrored, publisher, caplog):
    Path("unmounted/lost+found").mkdir(parents=True)
    publisher.push("tree", Path("unmounted"))
    assert "unmounted is empty" in caplog.text
    with pytest.raises(LimitError, match="14 of its paths"):
        publisher.pull("tree", MIRROR, delete=True, max_delete=13)
    assert read_files(MIRROR) == TWELVE_FILES
    publisher.pull("tree", MIRROR, delete=True, max_delete=14)
    assert "removes 12 of the 12" in caplog.text and not read_files(MIRROR)


def test_the_loss_of_most_files_is_warned_of_at_both_ends(mirrored, publisher, caplog):
    write_files(Path("rest"), dict(list(TWELVE_FILES.items())[:2]))
    publisher.push("tree", Path("rest"))
    publisher.pull("tree", MIRROR, delete=True)
    assert "loses 10 of its 12" in caplog.text and "removes 10 of the 12" in caplog.text


def test_a_rename_is_no_loss_to_warn_of(mirrored, publisher, caplog):
    for part in list(SOURCE.iterdir()):
        part.rename(f"{part}-moved")
    publisher.push("tree", SOURCE)
    publisher.pull("tree", MIRROR, delete=True)
    assert read_files(MIRROR) == read_files(SOURCE) and not caplog.messages
