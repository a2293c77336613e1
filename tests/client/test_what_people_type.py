"""What people type, at the shell and in Python."""

import io
import json
import os
import pty
import sys
from functools import partial
from pathlib import Path

import httpx
import pytest

from tests.harness.faults.samples import read_files, write_files
from vtsync import AsyncClient, Client, FileError, InputError, Progress, publish
from vtsync._cli.feedback import Feedback, Timing
from vtsync._cli.watch import Watch
from vtsync._core.errors import NoRoomError

FILES = {"a b": b"12345", "css/main": b"678"}


@pytest.fixture(autouse=True)
def site(publisher, server, monkeypatch):
    write_files(Path("source"), FILES)
    publisher.push("site", Path("source"))
    monkeypatch.setenv("VTSYNC_SERVER", server.url)


def test_names_as_addresses_and_as_completed_folders(vtsync, server, monkeypatch):
    assert vtsync("pull", "./site/", "first").code == 0
    assert vtsync("ls", "-q", "./site/c").text == "site/css/main\n"
    assert vtsync("log", f"{server.url}/v1/objects/site").code == 0
    monkeypatch.setenv("VTSYNC_SERVER", "none://")
    assert vtsync("push", "first", f"{server.url}/deep/copy").code == 0
    assert vtsync("pull", f"{server.url}/deep/copy/").code == 0
    assert read_files(Path("copy")) == FILES
    assert vtsync("pull", f"{server.url}/site/a%20b", "-").output == b"12345"
    assert vtsync("rm", f"{server.url}/v1/objects/site").code == 0
    assert vtsync("ls", "-q", server.url).text == "deep/copy\n"


def test_the_address_of_a_server_under_a_path(vtsync, server, serve_app, monkeypatch):
    from starlette.applications import Starlette
    from starlette.routing import Mount

    from vtsync_server import Settings, create_app

    app = create_app(Settings(store=server.store))
    outer = Starlette(
        routes=[Mount("/sync", app)], lifespan=lambda _: app.router.lifespan_context(app)
    )
    assert vtsync("pull", f"{serve_app(outer)}/sync/site/css/main", "-").output == b"678"


def test_ls_shows_a_trees_size_and_files(vtsync, monkeypatch):
    assert vtsync("ls").text.split()[:2] == ["tree", "8"]
    assert vtsync("ls", "-q", "site/").text == "site/a b\nsite/css/main\n"
    assert vtsync("ls", "site/c").text.split()[1::2] == ["3", "site/css/main"]
    assert vtsync("ls", "-q", "--files").text == "site\nsite/a b\nsite/css/main\n"
    monkeypatch.setattr(Client, "objects", lambda self, _: [self.info("site")])  # with no totals
    assert json.loads(vtsync("ls", "--json").output)[0]["files_size"] == 8


@pytest.mark.parametrize(
    ("line", "kind", "code"),
    [
        ("pull absent", "NotFoundError", 3),
        ("push absent", "FileError", 8),
        ("pull", "InputError", 2),
    ],
)
def test_a_failure_is_json_too(vtsync, line, kind, code):
    ran = vtsync(*line.split(), "--json")
    failure = json.loads(ran.output)
    assert (failure["kind"], failure["exit_code"], ran.code) == (kind, code, code)
    assert failure["error"] in ran.errors


def test_a_failure_stays_out_of_the_content(vtsync):
    ran = vtsync("pull", "absent", "-", "--json")
    assert ran.output == b"" and json.loads(ran.errors.splitlines()[-1])["exit_code"] == 3


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pull site mirror/ --from absent", "Cannot use absent"),
        ("pull site mirror --from source/css/main", "stale copy must be a folder"),
        ("pull site/css/main source --from source", "source a folder"),
        ("encode source/css/main --places 1 -o new/", "new/ names a folder"),
    ],
)
def test_an_error_blames_the_right_path(vtsync, line, words):
    assert words in vtsync(*line.split()).errors


def test_slips_in_python_are_input_errors(publisher):
    for slip in (
        lambda: publisher.push(b"content", "name"),
        lambda: publisher.push(Path("source"), "name"),
        lambda: publisher.push("name", b"01", alphabet=2),
        lambda: publisher.push("name", None),
        lambda: publisher.push("name", Path("source"), exclude=[1]),
        lambda: publisher.push("name", Path("source"), exclude=5),
        lambda: publish(Path("source"), "public", exclude=Path("css")),
        lambda: publisher.message("site/a b", edits=1, params={"layers": [2]}),
        lambda: Client(http_client="http://127.0.0.1"),
        lambda: Client(http_client=httpx.AsyncClient()),
        lambda: AsyncClient(http_client=httpx.Client()),
        lambda: publisher.push("name", [[0], [0, 1]]),
        lambda: publisher.push("name", b"content", progress=True),
        lambda: publisher.pull(Path("out"), "site"),
        lambda: publisher.pull("site", "", delete=True),
        lambda: publisher.pull("site/a b", b"stale"),
        lambda: publisher.pull("site/a b", io.StringIO()),
        lambda: publisher.pull("site", max_delete="3"),
        lambda: publisher.pull("http://127.0.0.1/site"),
        lambda: publisher.sync(b"stale", "site"),
        lambda: publisher.sync("site/a b", max_size=None),
        lambda: publisher.delete(None),
    ):
        with pytest.raises(InputError):
            slip()


def test_a_path_given_as_text_is_warned_of(publisher, caplog):
    publisher.push("bits", "0110", alphabet="01")
    publisher.sync("bits", "010")
    publisher.sync("site/a b", "two\nlines")
    assert not caplog.messages
    publisher.pull("site/a b", "out", stale="old")
    assert "Path('old')" in caplog.text


def test_a_repaired_sequence_keeps_its_lines(publisher):
    publisher.push("bases", "AACCGGTTA", alphabet="ACGT")
    Path("bases").write_text(">mine\nAACC\nGTTA\n")
    publisher.pull("bases", "second", stale=Path("bases"))
    publisher.pull("bases")
    assert Path("bases").read_text() == Path("second").read_text() == ">mine\nAACC\nGGTT\nA\n"
    assert not publisher.pull("bases").changed


@pytest.mark.parametrize("name", ["site", "site/css/main"])
def test_watch_outlasts_a_full_disk_and_mends_the_copy(publisher, monkeypatch, name):
    def pull():
        if faults:
            raise faults.pop()
        return publisher.pull(name, "mirror/")

    def between_checks(_):
        copy = Path("mirror/main" if "/" in name else "mirror/css/main")
        step = next(steps)
        if step in (3, 8):
            assert copy.read_bytes() == b"678"
            copy.write_bytes(b"bad") if step == 3 else copy.unlink()
            faults.append(FileError("Busy."))
        if step == 12:
            assert copy.read_bytes() == b"678"
            raise KeyboardInterrupt

    faults, steps, reports = [NoRoomError("Full.")], iter(range(13)), []
    monkeypatch.setattr("vtsync._cli.watch._REST_PER_SECOND_OF_WORK", 0)
    monkeypatch.setattr("vtsync._cli.watch.sleep", between_checks)
    with pytest.raises(KeyboardInterrupt):
        Watch(publisher, name, [], pull, reports.append).run(1)
    assert len(reports) == 3


@pytest.mark.parametrize("mistake", [b"a file", Path("empty")])
def test_watch_outlasts_a_push_that_it_refuses(publisher, monkeypatch, caplog, mistake):
    def between_checks(_):
        step = next(steps)
        if step == 0:
            publisher.push("site", mistake)
        if step == 1:
            write_files(Path("source"), {"new": b"9"})
            publisher.push("site", Path("source"))
        if step == 2:
            raise KeyboardInterrupt

    Path("empty").mkdir()
    steps = iter(range(3))
    pull = partial(publisher.pull, "site", "mirror", delete=True, max_delete=1)
    monkeypatch.setattr("vtsync._cli.watch.sleep", between_checks)
    with pytest.raises(KeyboardInterrupt):
        Watch(publisher, "site", [], pull, lambda _: None).run(1)
    assert "Still watching" in caplog.text and read_files(Path("mirror")) == FILES | {"new": b"9"}


def test_watch_does_not_chase_a_copy_that_never_passes(publisher, monkeypatch):
    def pull():
        Path("main").write_bytes(b"as if it could not be read")
        return publisher.pull("site/css/main")

    def between_checks(_):
        if next(steps) == 6:
            raise KeyboardInterrupt

    steps, reports = iter(range(7)), []
    monkeypatch.setattr("vtsync._cli.watch._REST_PER_SECOND_OF_WORK", 0)
    monkeypatch.setattr("vtsync._cli.watch.sleep", between_checks)
    with pytest.raises(KeyboardInterrupt):
        Watch(publisher, "site/css/main", [], pull, reports.append).run(1)
    assert len(reports) == 2


def test_a_long_name_leaves_room_for_the_bar(monkeypatch):
    for variable, value in {"TERM": "xterm", "COLUMNS": "80"}.items():
        monkeypatch.setenv(variable, value)
    screen, terminal = pty.openpty()
    feedback, shown = Feedback(quiet=False, timing=Timing(0, 0.1)), b""
    with os.fdopen(terminal, "w") as stderr, os.fdopen(screen, "rb", 0) as screen:
        monkeypatch.setattr(sys, "stderr", stderr)
        with feedback.working(f"Pulling {'long' * 50}"):
            feedback.progress(Progress("writing", 25_000_000, 100_000_000))
            while shown.count(b"\x1b[2K") < 3:
                shown += screen.read(4096)
    assert all(part in shown.decode() for part in ("Pulling long", "━", "25%", "25 MB", "B/s"))


def test_an_empty_destination_is_the_working_folder(publisher):
    publisher.push("note", b"text")
    assert publisher.pull("note", "").path.read_bytes() == Path("note").read_bytes() == b"text"
