"""A file that is pulled keeps its owner, its mode and its attributes, and gains no rights."""

import os
import struct
from pathlib import Path

import pytest

from tests.client.support import MIRROR, SOURCE
from tests.harness.faults.samples import read_files, write_files
from vtsync._local.rights import Rights

FILES = {"conf/app": b"new", "conf/more": b"more", "top": b"new too"}


def set_acl(path, kind, *, owner, guest):
    """An ACL in which one more user has the rights `guest`, and nobody else has any."""
    entries = [(1, owner, -1), (2, guest, 4321), (4, 0, -1), (16, guest, -1), (32, 0, -1)]
    packed = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(path, f"system.posix_acl_{kind}", packed)
    except (OSError, AttributeError):
        pytest.skip("no ACLs here")


@pytest.fixture(autouse=True)
def published(publisher):
    write_files(SOURCE, FILES)
    write_files(MIRROR, {"conf/app": b"old", "top": b"old too"})
    publisher.push("tree", SOURCE)


@pytest.fixture(params=["file", "tree"])
def pull(request, publisher):
    """Brings mirror/conf/NAME up to date, by itself or with its tree."""
    if request.param == "tree":
        return lambda name: publisher.pull("tree", MIRROR)
    return lambda name: publisher.pull(f"tree/conf/{name}", MIRROR / "conf" / name)


@pytest.mark.parametrize("has_acl", [True, False])
def test_a_replaced_file_keeps_its_rights_and_gains_none(pull, has_acl):
    path = MIRROR / "conf/app"
    path.chmod(0o600)
    for folder in (MIRROR, path.parent):
        set_acl(folder, "default", owner=7, guest=7)
    if has_acl:
        set_acl(path, "access", owner=6, guest=4)
        os.setxattr(path, "user.origin", b"mine")
    if not os.geteuid():
        os.chown(path, 1234, 5678)
    before = Rights.of(path)
    pull("app")
    assert (path.read_bytes(), Rights.of(path)) == (b"new", before)


@pytest.mark.parametrize("with_acl", ["mirror", "mirror/conf"])
def test_a_new_file_is_like_one_made_there_by_hand(pull, with_acl):
    folder = MIRROR / "conf"
    if not os.geteuid():
        os.chown(folder, -1, 5678)
    folder.chmod(0o2775)
    set_acl(with_acl, "default", owner=7, guest=6)
    (folder / "by-hand").touch()
    pull("more")
    assert Rights.of(folder / "more") == Rights.of(folder / "by-hand")


def test_a_program_stays_a_program(publisher):
    (SOURCE / "top").chmod(0o755)
    publisher.push("tree", SOURCE)
    publisher.push("program", b"new")
    publisher.pull("tree/top", "member")
    publisher.pull("program", "repaired", stale=SOURCE / "top")
    publisher.pull("program", MIRROR / "top", stale=SOURCE / "top")
    runs = [
        bool(Path(path).stat().st_mode & 0o100) for path in ("member", "repaired", "mirror/top")
    ]
    assert runs == [True, True, False]


@pytest.mark.extended
def test_files_that_cannot_be_read_keep_their_mode(as_user):
    as_user("""chmod 200 mirror/top mirror/conf/app
        vtsync pull tree/top mirror/top; chmod 400 mirror/top; cmp {source,mirror}/top
        chmod 000 mirror/top; vtsync pull tree mirror""")
    assert [(MIRROR / path).stat().st_mode & 0o777 for path in ("top", "conf/app")] == [0, 0o200]
    as_user("chmod -R u+r mirror")
    assert read_files(MIRROR) == FILES


@pytest.mark.parametrize(("mode", "words"), [(0, "be read"), (444, "be read"), (555, "read-only")])
def test_a_closed_folder_stops_a_pull_before_anything_changes(as_user, mode, words):
    before = read_files(MIRROR)
    said = as_user(f"""chmod {mode} mirror/conf
        vtsync pull tree mirror || echo "exit $?"; chmod 755 mirror/conf""")
    assert "exit 8" in said and "mirror/conf" in said and words in said
    assert read_files(MIRROR) == before


@pytest.mark.extended
def test_delete_does_not_pass_over_a_closed_folder(as_user):
    said = as_user("""mkdir -m 0 mirror/lost+found mirror/extra
        vtsync pull tree mirror --delete || echo "exit $?"
        rmdir mirror/extra; vtsync pull tree mirror --delete; rmdir mirror/lost+found""")
    assert "exit 8" in said and "mirror/extra cannot be read, so it cannot be deleted" in said
    assert read_files(MIRROR) == FILES


@pytest.mark.skipif(os.geteuid(), reason="only root can set up another user's group")
def test_a_group_that_the_user_is_not_in(as_user):
    for path, mode in (("conf", 0o2755), ("top", 0o660)):
        os.chown(MIRROR / path, -1, 5678)
        (MIRROR / path).chmod(mode)
    assert "mirror/top cannot keep its group" in as_user("vtsync pull tree mirror")
    assert (MIRROR / "conf/more").stat().st_gid == 5678
    assert (MIRROR / "top").stat().st_mode & 0o777 == 0o600


def test_a_file_of_a_tree_does_not_pass_its_privileges_on(publisher, caplog):
    for folder, content in (("source", b"new"), ("mirror", b"old")):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, "tool").write_bytes(content)
        Path(folder, "tool").chmod(0o4750)
    publisher.push("tools", Path("source"))
    publisher.pull("tools", "mirror")
    assert Path("mirror/tool").stat().st_mode & 0o7777 == 0o750
    assert "set-ID" in caplog.text
