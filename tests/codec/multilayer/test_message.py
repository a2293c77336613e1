"""The message's two forms, which are kept for ever, and what they refuse."""

import hashlib
import json
from pathlib import Path
from random import Random

import pytest
from pydantic import ValidationError

from vtsync_codec import FormatError, InputError, Message, Params, RandomBinary, ReedSolomon, encode
from vtsync_codec.base import wire
from vtsync_codec.base.source import MemorySource
from vtsync_codec.multilayer.content import encode_content, repair_content

GOLDEN = Path(__file__).parents[2] / "golden" / "multilayer"
NOISE = hashlib.shake_128(b"multilayer").digest(20_000)

# The content, its alphabet, and the code of each golden message.
CASES = {
    "bits": (
        bytes(b"01"[byte & 1] for byte in NOISE[:60]),
        "01",
        Params(layers=(5, 3), chunk_length=4, parity=ReedSolomon(checks=4)),
    ),
    "bases": (
        bytes(b"ACGT"[byte & 3] for byte in NOISE[:500]),
        "ACGT",
        Params(layers=(8, 8), chunk_length=8, alphabet_size=4),
    ),
    "bytes": (
        NOISE,
        None,
        Params(
            layers=(16, 8, 20),
            chunk_length=8,
            alphabet_size=256,
            parity=RandomBinary(checks=121, seed=7),
        ),
    ),
}


def read(body):
    reader = wire.Reader(body, "message")
    message = Message.read_body(reader)
    reader.finish()
    return message


def golden_json(name):
    return json.loads((GOLDEN / f"{name}.json").read_text())


@pytest.mark.parametrize(
    "name", [pytest.param("bits", marks=pytest.mark.host_only), "bases", "bytes"]
)
def test_golden_messages(name):
    content, alphabet, params = CASES[name]
    message = encode_content(MemorySource(content), edits=3, params=params, alphabet=alphabet)
    packed = (GOLDEN / f"{name}.bin").read_bytes()
    assert message.pack() == packed
    assert message.model_dump(mode="json") == golden_json(name)
    assert Message.read_body(wire.unseal(packed)[1]) == message
    assert Message.model_validate_json((GOLDEN / f"{name}.json").read_bytes()) == message
    assert bytes(repair_content(MemorySource(content[1:30] + content[31:]), message)) == content


@pytest.mark.host_only
def test_packing_spends_the_mixed_radix_bits_and_a_short_header():
    message = encode([1] * 60, CASES["bits"][2])
    # 13^5 * 21^3 * 16^4 needs 48 bits, where whole bits for each value need 51.
    assert len(message.pack_body()) == 8 + 6
    assert read(message.pack_body()) == message


@pytest.mark.parametrize("name", CASES)
def test_a_damaged_body_is_refused_or_is_another_sound_message(name):
    body = Message.model_validate(golden_json(name)).pack_body()
    for stop in range(len(body)):
        with pytest.raises(FormatError):
            read(body[:stop])
    random, refused = Random(0), 0
    for _ in range(1000):
        damaged = bytearray(body)
        damaged[random.randrange(14)] = random.randrange(256)
        try:
            message = read(damaged)
        except FormatError:
            refused += 1
        else:
            assert read(message.pack_body()) == message
    assert refused > 300


@pytest.mark.parametrize(
    "numbers",
    [
        (1 << 47, 1, 1, 1),  # the length
        (10, 1 << 30),  # the number of layers
        (10, 2, 4096, 4096, 1),
        (10, 16, *[200] * 16, 1),
        (10, 1, 1, 1 << 47),
        (10, 1, 0, 5),
    ],
)
def test_absurd_headers_are_refused(numbers):
    with pytest.raises(FormatError):
        read(b"\0" + b"".join(map(wire.varint, numbers)) + bytes(100))


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"kind": "cascade"},
        {"length": 61},
        {"length": -1},
        {"syndromes": [[0] * 5]},
        {"syndromes": [[0] * 5, [0] * 4]},
        {"syndromes": [[13, 0, 0, 0, 0], [0] * 3]},
        {"syndromes": [[-1, 0, 0, 0, 0], [0] * 3]},
        {"parity": [0] * 3},
        {"parity": [16, 0, 0, 0]},
        {"max_edits": 65},
        {"digest": "00"},
        {"digest": "z" * 64},
        {"alphabet": "ACGT"},
        {"alphabet": "00"},
        {"surplus": 1},
    ],
    ids=str,
)
def test_inconsistent_json_is_refused(change):
    with pytest.raises(ValidationError):
        Message.model_validate_json(json.dumps(golden_json("bits") | change))


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"layers": ()}, "at least 1"),
        ({"layers": (5, 0)}, "greater than"),
        ({"layers": (4000, 4000)}, "4,096 constraints"),
        ({"layers": (2,) * 17}, "at most 16"),
        ({"chunk_length": 1 << 30}, "would cover"),
        ({"alphabet_size": 1}, "greater than"),
        ({"alphabet_size": 257}, "less than"),
        ({"parity": ReedSolomon(checks=16)}, "at most 15"),
        ({"parity": ReedSolomon(checks=1), "layers": (4, 4)}, "at most 15 of them"),
        ({"parity": ReedSolomon(checks=1), "alphabet_size": 256}, "2 to 16 bits"),
    ],
)
def test_inconsistent_parameters_are_refused(change, problem):
    fields = {"layers": (5, 3), "chunk_length": 4} | change
    for make in (lambda: Params(**fields), lambda: Params.model_validate(fields)):
        with pytest.raises(ValidationError, match=problem) as caught:
            make()
        assert isinstance(caught.value, InputError)


def test_the_estimate_of_work_sees_costly_parity():
    plain = Params(layers=(16, 16), chunk_length=4096, alphabet_size=256)
    costly = plain.model_copy(update={"parity": RandomBinary(checks=2048)})
    assert costly.encoding_work(1 << 20) > 100 * plain.encoding_work(1 << 20) > 0
