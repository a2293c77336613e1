"""Slips of the hand, and folders that are in use."""

import os
import shutil
from pathlib import Path

import pytest

from tests.harness.faults.samples import read_files, with_rewrites, write_files
from vtsync import Client, InputError, LimitError, NotFoundError, publish

SOURCE, MIRROR = Path("source"), Path("mirror")
FILES = {f"part{n % 2}/file{n}": b"content %d" % n for n in range(12)}


@pytest.fixture(autouse=True)
def mirrored(publisher):
    write_files(SOURCE, FILES)
    publisher.push("tree", SOURCE)
    publisher.pull("tree", MIRROR)


@pytest.mark.parametrize("other", ["mirror/old/copy", "mirror/previous", "outside", "mirror", "."])
def test_the_other_copy_is_never_deleted(publisher, other):
    write_files(MIRROR, {"old/copy/mine": b"1", "extra": b""})
    (MIRROR / "previous").symlink_to("old/copy")
    Path("outside").symlink_to("mirror/previous")
    publisher.pull("tree", MIRROR, stale=Path(other), delete=True)
    is_inside = other not in ("mirror", ".")
    assert read_files(MIRROR) == FILES | ({"old/copy/mine": b"1"} if is_inside else {})
    assert Path(other).is_dir()


@pytest.mark.parametrize("site", [MIRROR / "deep/site", MIRROR])
def test_the_site_and_the_ca_file_of_a_pull_are_never_deleted(site):
    publish(SOURCE, site, "tree")
    write_files(MIRROR, {"ca.pem": b"", "extra": b""})
    with Client(site, ca_file=MIRROR / "ca.pem") as client:
        assert client.pull("tree", MIRROR, delete=True).changes == (("delete", "extra"),)


def test_a_pull_may_delete_the_working_folder(publisher, monkeypatch):
    (MIRROR / "extra").mkdir()
    monkeypatch.chdir(MIRROR / "extra")
    assert publisher.pull("tree", "..", delete=True).changes == (("delete", "extra"),)


def test_an_empty_tree_is_warned_of_at_both_ends(publisher, caplog):
    Path("unmounted/lost+found").mkdir(parents=True)
    publisher.push("tree", Path("unmounted"))
    assert "unmounted is empty" in caplog.text
    with pytest.raises(LimitError, match="14 of its paths"):
        publisher.pull("tree", MIRROR, delete=True, max_delete=13)
    assert read_files(MIRROR) == FILES
    publisher.pull("tree", MIRROR, delete=True, max_delete=14)
    assert "removes 12 of the 12" in caplog.text and not read_files(MIRROR)


def test_the_loss_of_most_files_is_warned_of_at_both_ends(publisher, caplog):
    write_files(Path("rest"), dict(list(FILES.items())[:2]))
    publisher.push("tree", Path("rest"))
    publisher.pull("tree", MIRROR, delete=True)
    assert "loses 10 of its 12" in caplog.text and "removes 10 of the 12" in caplog.text


def test_a_rename_is_no_loss_to_warn_of(publisher, caplog):
    for part in list(SOURCE.iterdir()):
        part.rename(f"{part}-moved")
    publisher.push("tree", SOURCE)
    publisher.pull("tree", MIRROR, delete=True)
    assert read_files(MIRROR) == read_files(SOURCE) and not caplog.messages


def test_empty_content_over_a_file_is_warned_of(publisher, caplog):
    for content in (b"", b"full", b""):
        publisher.push("file", content)
    assert caplog.text.count("is empty") == 1


def test_a_push_can_be_tried_and_limited(publisher):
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


def test_a_file_over_a_trees_name(publisher):
    assert len(publisher.push("tree", b"a file", dry_run=True).changes) == 14
    with pytest.raises(LimitError, match="14 of its paths"):
        publisher.push("tree", b"a file", max_delete=13)
    publisher.push("tree", b"a file")
    shutil.copytree(MIRROR, "never-pulled")
    for folder, delete in (("mirror", False), ("mirror/", False), ("never-pulled", True)):
        with pytest.raises(InputError, match="is a file, not a tree"):
            publisher.pull("tree", folder, delete=delete)
        assert read_files(Path(folder)) == FILES


def test_a_tree_over_a_files_name(publisher):
    write_files(Path("downloads"), {"mine": b"1"})
    publisher.push("name", b"a file")
    publisher.pull("name", "downloads")
    publisher.push("name", SOURCE)
    with pytest.raises(InputError, match="is a tree"):
        publisher.pull("name", "downloads", delete=True)
    assert read_files(Path("downloads")) == {"mine": b"1", "name": b"a file"}


def test_a_live_folder_is_pushed(publisher):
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
    assert FILES.items() <= pulled.items() and "spool/0" not in pulled
    assert pulled["log"] and (SOURCE / "log").read_bytes().startswith(pulled["log"])


@pytest.mark.parametrize("make", [Path.mkdir, os.mkfifo, lambda path: path.symlink_to("file1")])
@pytest.mark.parametrize("moment", [0, len(FILES)])  # before it is hashed, and before it is sent
def test_a_file_that_turns_into_another_kind_is_left_out(publisher, make, moment):
    def work(_):
        if next(steps) == moment:
            (SOURCE / "spool").unlink()
            make(SOURCE / "spool")

    steps = iter(range(1000))
    write_files(SOURCE, {"spool": b"job"})
    publisher.push("tree", SOURCE, progress=work)
    assert [file.name for file in publisher.files("tree")] == sorted(f"tree/{p}" for p in FILES)


@pytest.mark.parametrize("size", [50_000, 1_100_000])
@pytest.mark.parametrize("was_published", [False, True])
def test_renamed_and_edited_files_are_found_among_others_of_their_size(
    publisher, rng, size, was_published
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


def test_an_error_about_one_file_names_it(start_server):
    write_files(SOURCE, {"part1/large": bytes(range(256)) * 40})
    server = start_server(max_object_size=5000)
    with Client(server.url) as client, pytest.raises(LimitError, match="source/part1/large"):
        client.push("tree", SOURCE)


def test_one_file_of_a_tree(publisher, rng, text):
    write_files(SOURCE, {"deep/notes": text} | {f"many/{n}": b"%d" % n for n in range(150)})
    publisher.push("site/a", SOURCE)
    Path("notes").write_bytes(with_rewrites(rng, text, 2))
    assert publisher.pull("site/a/deep/notes").method == "cascade"
    again = publisher.pull("site/a/deep/notes")
    assert (again.method, Path("notes").read_bytes()) == ("current", text)
    assert again.bytes_received < 1_000  # the listing has 6,000
    assert publisher.info("site/a/deep/notes") in publisher.files("site/a")
    with pytest.raises(NotFoundError, match="has no deep/absent"):
        publisher.pull("site/a/deep/absent")
    with pytest.raises(InputError, match="deep is a folder"):
        publisher.pull("site/a/deep")
