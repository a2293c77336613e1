"""The paper's worked example, and the cases where following it to the letter loses X."""

import json
from pathlib import Path

import pytest

from tests.codec.multilayer import reference
from vtsync_codec import Params, ReedSolomon, decode, encode

# A brute-force search that shares no code with the decoder found these lists.
VECTORS = Path(__file__).with_name("exact_lists.json")


def bits(text):
    return bytes(map(int, text))


@pytest.mark.host_only
def test_example_1():
    chunks = 4, 10, 5, 0, 3, 14, 7, 7, 1, 0, 2, 4, 4, 6, 8
    x = bits("".join(f"{chunk:04b}" for chunk in chunks))
    message = encode(x, Params(layers=(5, 3), chunk_length=4, parity=ReedSolomon(checks=4)))
    assert message.syndromes == ((10, 6, 3, 4, 11), (11, 20, 4))
    assert message.parity == (11, 6, 13, 2)
    assert message.bit_length == 51

    # Matrix A3: a cycle that peeling cannot open, so the parity has to.
    y = [bit for place, bit in enumerate(x) if place not in (1, 9, 25, 33)]
    assert [bytes(each) for each in decode(y, message, max_edits=4).candidates] == [x]


@pytest.mark.parametrize(
    ("layers", "chunk_length", "x", "y", "edits"),
    [
        ((2, 2), 3, "000000000000", "0000000000000", 1),
        ((2, 2), 3, "000000000000", "00000000000", 1),
        ((2, 2), 3, "100001100000", "000000000", 3),
        ((2, 2), 3, "000000100000", "000000000001", 2),
        ((2, 3), 2, "000111100000", "00000000", 4),
        ((2, 2), 3, "000000001000", "0000000100", 2),
        ((2, 2), 3, "010010000000", "0110000000", 2),
    ],
)
def test_runs_across_borders_do_not_lose_x(layers, chunk_length, x, y, edits):
    message = encode(bits(x), Params(layers=layers, chunk_length=chunk_length))
    found = [bytes(each) for each in decode(bits(y), message, max_edits=edits).candidates]
    assert bits(x) in found
    assert found == reference.exact_list(bits(y), message, edits)


@pytest.mark.host_only
def test_independent_vectors():
    cases = json.loads(VECTORS.read_text())
    assert len(cases) == 120
    for case in cases:
        parity = ReedSolomon(checks=case["rs_checks"]) if case["rs_checks"] else None
        params = Params(layers=(case["l1"], case["l2"]), chunk_length=case["nc"], parity=parity)
        message = encode(bits(case["x"]), params)
        assert message.syndromes == (tuple(case["m1"]), tuple(case["m2"]))
        assert message.parity == tuple(case["m3"])
        result = decode(bits(case["y"]), message, max_edits=case["deletions"] + case["insertions"])
        assert [bytes(each) for each in result.candidates] == sorted(map(bits, case["list"]))
