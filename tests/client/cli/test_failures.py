"""A failure has an exit code and one line, and writes nothing."""

import json
from pathlib import Path

import pytest

from tests.harness.faults.samples import read_files, with_rewrites, write_files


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


@pytest.mark.parametrize(
    ("line", "kind", "code"),
    [
        ("pull absent", "NotFoundError", 3),
        ("push absent", "FileError", 8),
        ("pull", "InputError", 2),
    ],
)
def test_a_failure_is_json_too(small_tree, vtsync, line, kind, code):
    ran = vtsync(*line.split(), "--json")
    failure = json.loads(ran.output)
    assert (failure["kind"], failure["exit_code"], ran.code) == (kind, code, code)
    assert failure["error"] in ran.errors


def test_a_failure_stays_out_of_the_content(small_tree, vtsync):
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
def test_an_error_blames_the_right_path(small_tree, vtsync, line, words):
    assert words in vtsync(*line.split()).errors
