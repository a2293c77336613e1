import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness.faults.samples import read_files, with_rewrites, with_slips, write_files
from vtsync import Progress, Region
from vtsync._cli.feedback import Feedback, Timing
from vtsync._cli.text import draw_map

COMMAND = [sys.executable, "-m", "vtsync"]


@pytest.fixture
def online(server, monkeypatch):
    monkeypatch.setenv("VTSYNC_SERVER", server.url)


def modules_loaded_by(*arguments):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}


def test_push_pull_ls_rm(vtsync, online, rng, text):
    write_files(Path(), {"new/notes": text, "notes": with_rewrites(rng, text, 3)})
    assert vtsync("push", "new/notes").text.startswith("notes: moved ")
    assert vtsync("pull", "notes", "--dry-run").text == "notes: would change\n"
    pulled = json.loads(vtsync("pull", "notes", "--json").output)
    assert pulled.keys() >= {"method", "requests", "bytes_sent", "bytes_received"}
    assert (pulled["method"], Path("notes").read_bytes()) == ("cascade", text)
    assert vtsync("pull", "notes").text.endswith("in 1 request, method current\n")
    assert vtsync("ls").text.split() == ["file", "120,000", pulled["sha256"][:12], "notes"]
    assert vtsync("rm", "notes", "--quiet")[:2] == (0, b"")
    assert json.loads(vtsync("ls", "--json").output) == []


def test_options_before_the_command(vtsync, server):
    assert vtsync("--server", server.url, "-q", "push", "-", "a", stdin=b"1")[:2] == (0, b"")
    assert vtsync("ls", "-q", "--server", server.url).text == "a\n"


def test_standard_input_and_output(vtsync, online, text):
    vtsync("push", "-", "notes", stdin=text)
    ran = vtsync("pull", "notes", "-", "--from", "-", stdin=text[1:])
    assert ran.output == text and "method multilayer" in ran.errors
    assert not read_files(Path())


def test_folders_and_names_that_a_terminal_would_obey(vtsync, online):
    write_files(Path(), {"site/\x1b[2J[red]": b"page", "site/a.log": b"", "copy/extra": b""})
    vtsync("push", "site/", "--exclude", "*.log")
    ran = vtsync("pull", "site", "copy", "--delete", "--explain")
    assert "delete extra\ncreate \\x1b[2J[red]\n" in ran.text and "# fetched 4" in ran.text
    assert read_files(Path("copy")) == {"\x1b[2J[red]": b"page"}


def test_the_map_shows_even_one_byte():
    regions = [Region(0, 1, "repaired"), Region(1, 6399, "reused"), Region(6399, 6400, "fetched")]
    legend = ". reused 6,398  ~ repaired 1  # fetched 1"
    assert draw_map(regions, 6400) == f"[~{'.' * 62}#]  {legend}"


@pytest.mark.parametrize("form", [(), ("--json",)])
@pytest.mark.parametrize(
    ("budget", "edit", "method"),
    [
        ("--edits 3", with_slips, "multilayer"),
        ("--places 3 --new-bytes 200", with_rewrites, "cascade"),
    ],
)
def test_encode_inspect_decode(vtsync, rng, text, budget, edit, method, form):
    Path("copy").write_bytes(edit(rng, text, 3))
    message = vtsync("encode", "-", "-o", "-", *budget.split(), *form, stdin=text).output
    assert len(message) < 3_000
    assert vtsync("inspect", "-", stdin=message).text.split()[:2] == ["method:", method]
    assert vtsync("decode", "-", "copy", "-o", "copy", stdin=message).text.endswith(f"{method}\n")
    assert read_files(Path()) == {"copy": text}


def test_a_measured_budget_repairs_the_copy(vtsync, rng, text):
    write_files(Path(), {"old": with_rewrites(rng, text, 5), "new": text})
    measured = json.loads(vtsync("measure", "old", "new", "--json").output)
    vtsync("encode", "new", "-o", "m", *vtsync("measure", "old", "new").text.split(":")[0].split())
    assert Path("m").stat().st_size == measured["message_size"]
    assert vtsync("decode", "m", "old", "-o", "-").output == text


@pytest.mark.parametrize(
    "encoding", ["--edits 2 --layers 5,3 --parity random-binary --checks 16 --seed 9", "--places 1"]
)
def test_typed_sequences_one_way(vtsync, rng, encoding):
    bits = "".join(rng.choices("01", k=60 if "--layers" in encoding else 6000))
    write_files(Path(), {"x": f"{bits}\n".encode(), "y": " ".join(bits[2:]).encode("utf-16")})
    vtsync("encode", "x", "-o", "m", "--alphabet", "01", *encoding.split())
    assert vtsync("decode", "m", "y", "-o", "-").text == bits
    if "--layers" in encoding:
        params = json.loads(vtsync("inspect", "m", "--json").output)["params"]
        assert (params["layers"], params["chunk_length"], params["parity"]["seed"]) == (
            [5, 3],
            4,
            9,
        )


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("push -", 2, "has no name"),
        ("push new ../up", 2, "'..'"),
        ("push new --alphabet 01", 2, "new: Line 1, column"),
        ("encode new -o out", 2, "--edits"),
        ("encode new -o new --edits 1", 2, "itself"),
        ("encode new -o out --edits 1 --checks 3", 2, "--layers"),
        ("encode new -o out --edits 1 --layers 2,2 --chunk-length 0", 2, "no code"),
        ("decode - - -o out", 2, "only once"),
        ("pull absent out", 3, "absent"),
        ("rm absent", 3, "absent"),
        ("decode cut far -o out", 6, "damaged"),
        ("decode new message -o out", 6, "not a vtsync message"),
        ("decode message far -o out", 7, "budget"),
        ("push absent", 8, "absent: No such file"),
        ("decode message . -o out", 8, "Name a file"),
        ("encode new -o out --edits 1000", 9, "64"),
    ],
)
def test_failures_have_a_code_and_one_line_and_write_nothing(
    vtsync, online, rng, text, line, code, words
):
    write_files(Path(), {"new": text, "far": with_rewrites(rng, text, 30)})
    vtsync("encode", "new", "-o", "message", "--places", "1")
    Path("cut").write_bytes(Path("message").read_bytes()[:-5])
    before = read_files(Path())
    ran = vtsync(*line.split())
    assert (ran.code, ran.output, ran.errors.count("\n")) == (code, b"", 1) and words in ran.errors
    assert read_files(Path()) == before


@pytest.mark.parametrize(("status", "code"), [(401, 4), (503, 5)])
def test_exit_codes_of_refusals(vtsync, relay, status, code):
    relay.handle = lambda exchange: exchange.reply(status=status)
    assert vtsync("pull", "notes", "--server", relay.url).code == code


def test_version_and_completion(vtsync, monkeypatch):
    assert vtsync("--version").text.startswith("vtsync 1.")
    monkeypatch.setenv("_VTSYNC_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", "vtsync pu")
    monkeypatch.setenv("COMP_CWORD", "1")
    assert vtsync().text.split() == ["push", "pull", "publish"]


def test_light_commands_load_nothing_heavy(online, publisher, text):
    publisher.push("notes", text)
    heavy = {"numba", "numpy", "galois", "rich", "pydantic"}
    assert not modules_loaded_by("--help") & (heavy | {"httpx"})
    for _ in ("a download", "a current copy"):
        loaded = modules_loaded_by("pull", "notes", "-q")
        assert "httpx" in loaded and not loaded & heavy


def test_watch_follows_new_versions_through_an_outage(online, publisher):
    publisher.push("notes", b"first")
    command = [*COMMAND, "pull", "notes", "--watch", "--interval", "0.02"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as watch:
        try:
            assert b"moved" in watch.stdout.readline()
            publisher.delete("notes")
            assert b"Still watching" in watch.stdout.readline()
            publisher.push("notes", b"second")
            assert b"moved" in watch.stdout.readline()
        finally:
            watch.terminate()
    assert (watch.returncode, read_files(Path())) == (143, {"notes": b"second"})


@pytest.mark.parametrize("on_terminal", [False, True])
def test_long_work_shows_progress(monkeypatch, on_terminal):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty() if on_terminal else os.pipe()
    feedback, shown = Feedback(quiet=False, timing=Timing(0.05, 0.1)), b""
    with os.fdopen(terminal, "w") as stderr, os.fdopen(screen, "rb", 0) as screen:
        monkeypatch.setattr(sys, "stderr", stderr)
        with feedback.working("Pulling [red]x"):
            feedback.progress(Progress("writing", 25, 100))
            while b"25%" not in shown:
                shown += screen.read(4096)
    assert b"Pulling [red]x" in shown and (b"\x1b[" in shown) == on_terminal


def test_the_demo(vtsync, monkeypatch):
    monkeypatch.setenv("VTSYNC_TOKEN", "for-another-server")
    monkeypatch.setenv("no_proxy", "")
    ran = vtsync("demo")
    assert ran.code == 0 and "step 6" in ran.text and "method cascade" in ran.text
    assert "method patch" in ran.text and ran.text.count("SHA-256 matches") == 3
