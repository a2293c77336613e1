"""Mounts, devices, small disks, sparse files, and file systems that ignore case."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.client.support import MIRROR, SOURCE
from tests.harness.faults.samples import read_files, with_rewrites, write_files
from vtsync import FileError
from vtsync._local.casefold import casefolded


def test_delete_never_crosses_a_mount(publisher, with_mounts):
    write_files(SOURCE, {"listed/file": b"new"})
    publisher.push("tree", SOURCE)
    write_files(
        Path(), {"elsewhere/mine": b"1", "secret": b"2", "mirror/extra": b"", "mirror/f": b""}
    )
    said = with_mounts("""mkdir -p mirror/{deep/usb,"bound disk",listed}
        mount -t tmpfs none mirror/deep/usb || exit 77; mount -t tmpfs none mirror/listed
        mount --bind elsewhere "mirror/bound disk"; mount --bind secret mirror/f
        touch mirror/{deep/usb,listed}/mine
        vtsync pull tree mirror --delete
        ls mirror/{deep/usb,listed,"bound disk"}/mine; cmp {source,mirror}/listed/file
        vtsync pull tree mirror --delete --json""")
    assert said.count("which is a mount point") == 8 and '"requests": 1,' in said
    assert not (MIRROR / "extra").exists() and Path("elsewhere/mine").exists()


@pytest.mark.extended
def test_a_push_says_when_it_meets_a_mount(publisher, with_mounts):
    said = with_mounts("""mkdir -p source/usb; mount -t tmpfs none source/usb || exit 77
        echo 1 > source/usb/file; vtsync push source""")
    assert "usb too, which is a mount point" in said
    assert publisher.sync("source/usb/file").data == b"1\n"


@pytest.mark.extended
def test_a_bind_mounted_file_is_explained(publisher, with_mounts):
    write_files(
        Path(), {"source/a": b"new", "source/conf": b"new", "mirror/conf": b"", "o": b"old"}
    )
    publisher.push("tree", SOURCE)
    said = with_mounts("""mount --bind o mirror/conf || exit 77
        ! vtsync pull tree/conf mirror/conf; ! vtsync pull tree mirror""")
    assert said.count("bind-mounted file") == 2
    assert read_files(MIRROR) == {"conf": b""} and Path("o").read_bytes() == b"old"


@pytest.mark.extended
def test_a_renamed_folder_needs_no_room(publisher, with_mounts, rng):
    content = rng.randbytes(600_000)
    write_files(SOURCE, {"new/a": content, "new/b": content, "new/c": content[::-1]})
    publisher.push("tree", SOURCE)
    with_mounts("""mkdir mirror; mount -t tmpfs -o size=2m none mirror || exit 77
        cp -r source/new mirror/old; vtsync pull tree mirror --delete; diff -r source mirror""")


@pytest.mark.extended
def test_one_partition_is_updated_from_another(publisher, with_mounts, rng):
    old = rng.randbytes(3 << 20)
    new = with_rewrites(rng, old, 3)[: 2 << 20] + bytes(1 << 19)
    publisher.push("image", new)
    write_files(Path(), {"a": old, "b": b"\xff" * len(old)})
    said = with_mounts("""mkdir small; mount -t tmpfs -o size=64k none small || exit 77
        a=$(losetup --find --show a) || exit 77; trap 'losetup -d $a ${b:-}' EXIT
        b=$(losetup --find --show b); export TMPDIR=$PWD/small
        vtsync pull image $b || echo "exit $?"
        vtsync pull image $a --from $a --write-device || echo "exit $?"
        vtsync pull image $b --from $a --write-device""")
    assert said.count("exit 2") == 2 and "method cascade" in said
    assert Path("a").read_bytes() == old and Path("b").read_bytes() == new.ljust(len(old), b"\xff")


@pytest.mark.parametrize("name", ["tree", "tree/image"])
def test_a_sparse_image_stays_sparse(publisher, name):
    content = bytes(1_000_001) + b"data" + bytes(3_000_000)
    write_files(SOURCE, {"image": content, "same": content})
    publisher.push("tree", SOURCE)
    publisher.pull(name, "mirror/")
    assert set(read_files(MIRROR).values()) == {content}
    assert all(path.stat().st_blocks * 512 < 200_000 for path in MIRROR.iterdir())


@pytest.mark.extended
def test_a_sparse_image_from_another_folder_needs_no_room(publisher, with_mounts):
    write_files(SOURCE, {"image": b"data"})
    os.truncate(SOURCE / "image", 4 << 20)
    publisher.push("tree", SOURCE)
    with_mounts("""mkdir mirror; mount -t tmpfs -o size=1m none mirror || exit 77
        vtsync pull tree mirror --from source; diff -r source mirror""")


def test_a_failed_install_keeps_the_download(publisher, client, rng, monkeypatch):
    def refuse(source, destination):
        raise OSError(errno.EIO, os.strerror(errno.EIO), source)

    write_files(SOURCE, {"deep/file": rng.randbytes(300_000)})
    publisher.push("tree", SOURCE)
    with monkeypatch.context() as patch, pytest.raises(FileError, match="mirror/deep/file"):
        patch.setattr(os, "replace", refuse)
        client.pull("tree", MIRROR)
    assert client.pull("tree", MIRROR).bytes_received < 2_000
    assert read_files(MIRROR) == read_files(SOURCE)


@pytest.mark.parametrize(
    ("listed", "local"),
    [
        ({"README": b"1", "readme": b"2"}, {}),
        ({"d/caf\xe9": b"1", "d/cafe\u0301": b"2"}, {}),
        ({"Docs/a": b"1", "docs/b": b"2"}, {}),
        ({"notes": b"1"}, {"Notes": b"mine"}),
    ],
)
def test_names_that_a_file_system_folds(publisher, monkeypatch, listed, local):
    def exists_in_any_spelling(path):
        return casefolded(Path(path).name) in {
            casefolded(each.name) for each in Path(path).parent.iterdir()
        }

    write_files(SOURCE, listed)
    write_files(MIRROR, local)
    publisher.push("tree", SOURCE)
    with monkeypatch.context() as patch, pytest.raises(FileError, match="one name"):
        patch.setattr(os.path, "lexists", exists_in_any_spelling)
        publisher.pull("tree", MIRROR)
    assert read_files(MIRROR) == local
    publisher.pull("tree", MIRROR)
    assert read_files(MIRROR) == listed | local


def test_a_system_without_posix_is_told_so():
    Path("file").write_text("content")
    script = "import sys; sys.modules['fcntl'] = None; from vtsync._cli import main; main()"
    command = [sys.executable, "-c", script, "encode", "file", "-o", "m", "--places", "1"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr.count("\n")) == (8, 1) and "Windows" in ran.stderr
