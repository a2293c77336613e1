"""`encode --smallest`, and `decode` with its list, its JSON and its limit on work."""

import json
from pathlib import Path
from random import Random

import pytest
from typer.testing import CliRunner

from tests.codec.multilayer import reference
from vtsync._cli import app
from vtsync_codec import DecodeError, InputError, Params, encode, unpack_message

BITS = "".join(Random(0).choices("01", k=1024))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("x").write_text(BITS)
    Path("y").write_text(BITS[:100] + BITS[101:700] + BITS[701:])


def run(command, exit_code=0):
    result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result.stdout


def test_the_smallest_message_is_smaller_and_repairs():
    run("encode x -o usual --edits 2 --alphabet 01")
    run("encode x -o small --edits 2 --alphabet 01 --smallest")
    assert unpack_message(Path("small")).bit_length < unpack_message(Path("usual")).bit_length
    result = json.loads(run("decode small y -o out --json"))
    assert Path("out").read_text() == BITS
    assert (result["method"], result["size"], result["output"]) == ("multilayer", 1024, "out")
    assert result["sha256"] == unpack_message(Path("small")).digest.hex()


def test_the_list_of_a_message_without_digest_letters_or_edits():
    x, y = [0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 0, 1], [0, 1, 0, 0, 0, 1, 1, 0, 1]
    message = encode(x, Params(layers=(2,), chunk_length=6))
    expected = ["".join(map(str, each)) for each in reference.exact_list(y, message, 3)]
    assert len(expected) > 1
    Path("m").write_text(message.model_dump_json())
    for copy in bytes(y), str(y).encode():
        Path("y").write_bytes(copy)
        listed = json.loads(run("decode m y --list --edits 3 --json"))
        assert (listed["candidates"], listed["match"], listed["complete"]) == (expected, None, True)
    lines = run("decode m y --list --edits 3").splitlines()
    assert [int(line.split()[-1]) for line in lines[:4]] == [s["size"] for s in listed["steps"]]
    assert lines[4:] == [f"{len(expected)} candidates", *expected]
    with pytest.raises(InputError, match="--edits K"):
        run("decode m y --list")
    with pytest.raises(InputError, match="--list"):
        run("decode m y -o out --edits 3")


def test_the_list_marks_x_and_can_come_with_the_repair():
    run("encode x -o m --edits 2 --alphabet 01")
    assert f"{BITS}  <- has the message's digest" in run("decode m y --list -o out")
    assert Path("out").read_text() == BITS
    run("encode x -o m --edits 2")
    listed = json.loads(run("decode m y --list --json"))
    assert listed["candidates"][listed["match"]] == BITS.encode().hex()


def test_a_list_that_is_empty_or_cut_short_is_no_success():
    run("encode x -o m --edits 2 --alphabet 01")
    assert "0 candidates" in run("decode m y --list --edits 1", exit_code=7)
    assert not json.loads(run("decode m y --list --work 5 --json", exit_code=7))["complete"]
    with pytest.raises(DecodeError, match=r"after 5 steps.*--work"):
        run("decode m y -o out --work 5")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "command",
    [
        "encode x -o m --places 1 --smallest",
        "encode x -o m --edits 1 --layers 2,2 --smallest",
        "decode m y",
        "decode m y --list",
        "decode m y -o out --edits 2",
        "decode m y -o out --alphabet 01",
    ],
)
def test_options_that_do_not_go_together(command):
    run("encode x -o m --places 1")
    with pytest.raises(InputError):
        run(command)
