"""`encode`, `decode`, `inspect` and `measure`."""

import json
from pathlib import Path

import pytest

from tests.harness.faults.samples import read_files, with_rewrites, with_slips, write_files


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
