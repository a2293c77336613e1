"""`push` and `pull` at the shell."""

import json
from pathlib import Path

from tests.harness.faults.samples import read_files, with_rewrites, write_files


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
