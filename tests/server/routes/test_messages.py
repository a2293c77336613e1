import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.server.support import PACKED, by_digest, metric, noise, problem, put, wait_until
from vtsync import Client
from vtsync_codec import Message, RandomBinary, repair, unpack_message
from vtsync_server._service import messages

CONTENT = noise(50_000)
M = "/v1/messages/x"


def repaired(stale, reply):
    source = repair(stale, unpack_message(reply.raise_for_status().content))
    return bytes(source.read(0, source.size))


@pytest.mark.parametrize(
    ("budget", "stale"),
    [
        ({"edits": 2}, CONTENT[:99] + CONTENT[100:40_000] + b"!" + CONTENT[40_000:]),
        ({"places": 2, "new_bytes": 50}, CONTENT[:99] + bytes(900) + CONTENT[140:]),
    ],
    ids=["multilayer", "cascade"],
)
def test_a_message_repairs_a_copy_in_either_form(http, budget, stale):
    put(http, "x", CONTENT)
    readable, packed = http.get(M, params=budget), http.get(M, params=budget, headers=PACKED)
    assert readable.headers["content-type"] == "application/json"
    assert repaired(stale, readable) == repaired(stale, packed) == CONTENT
    assert len(packed.content) < 1000

    immutable = http.get(f"{by_digest(CONTENT)}/message", params=budget, headers=PACKED)
    assert immutable.content == packed.content
    assert "immutable" in immutable.headers["cache-control"]
    assert immutable.headers["vary"] == "accept"
    assert metric(http, "vtsync_cache_misses_total", kind="message") == 1

    put(http, "x", b"another version")
    assert http.get(M, params=budget, headers=PACKED).content != packed.content


def test_accept_chooses_the_form(http):
    put(http, "x", b"content")
    for accept, expected in {
        "*/*": "json",
        "text/html": "json",
        "application/octet-stream;q=0": "json",
        "application/octet-stream; q=0.5, application/json": "json",
        "application/octet-stream;q=0.5, application/json;q=0.25": "octet-stream",
        "Application/Octet-Stream, */*": "octet-stream",
    }.items():
        reply = http.get(M + "?edits=1", headers={"accept": accept})
        assert reply.headers["content-type"] == f"application/{expected}", accept


def test_a_sequence_is_encoded_with_its_alphabet(http):
    bases = bytes(b"ACGT"[byte % 4] for byte in CONTENT[:3000])
    put(http, "x", bases.lower(), alphabet="ACGT")
    reply = http.get(M + "?edits=1")
    assert reply.json()["params"]["alphabet_size"] == 4
    typed = bases[:70].lower() + b"\r\n" + bases[71:]
    assert repaired(typed, reply) == repaired(typed, http.get(M + "?places=1&new_bytes=1")) == bases
    assert http.get(f"{by_digest(bases)}/message?edits=1&alphabet=ACGT").json() == reply.json()
    problem(http.get(f"{by_digest(bases)}/message?edits=1&alphabet=acgt"), 422)


def test_an_expert_sets_every_parameter(http):
    put(http, "x", b"01" * 30, alphabet="01")
    code = M + "?edits=4&layers=5,3&chunk_length=4"
    message = Message.model_validate_json(http.get(code + "&parity=reed-solomon&checks=4").text)
    assert (message.params.layers, message.bit_length) == ((5, 3), 51)
    message = unpack_message(http.get(code + "&parity=random-binary&checks=9&seed=7").content)
    assert message.params.parity == RandomBinary(checks=9, seed=7)


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ("", "?edits=K"),
        ("edits=1&places=1", "either"),
        ("edit=1", "edit"),
        ("edits=-1", "edits"),
        ("edits=65", "VTSYNC_MAX_EDITS"),
        ("places=10001", "VTSYNC_MAX_PLACES"),
        ("places=1&new_bytes=99999999", "VTSYNC_MAX_NEW_BYTES"),
        ("edits=1&new_bytes=1", "places"),
        ("places=1&smallest=true", "edits"),
        ("edits=1&smallest=true&layers=5,3", "only one"),
        ("edits=1&layers=5,3&chunk_length=0", "chunk_length"),
        ("edits=1&layers=5,0&chunk_length=4", "layers"),
        ("edits=1&layers=5,3&chunk_length=4", "60"),
        ("edits=1&layers=500,500&chunk_length=2&alphabet_size=2", "alphabet"),
        ("edits=1&layers=500,500&chunk_length=9&parity=reed-solomon&checks=1", "Reed-Solomon"),
    ],
)
def test_a_bad_request_is_refused_by_name(http, query, named):
    put(http, "x", CONTENT)
    assert named in problem(http.get(f"{M}?{query}"), 422)


def test_a_costly_code_is_refused_and_an_ordinary_one_is_not(http, server_tuning):
    server_tuning.base_encoding_work = 0
    put(http, "x", bytes(1 << 20))
    code = M + "?edits=1&layers=32,32&chunk_length=1024"
    assert http.get(code).is_success
    assert "work per request" in problem(http.get(code + "&parity=random-binary&checks=2048"), 422)


def test_64_first_requests_encode_once_and_block_nobody(http, monkeypatch):
    encode, calls, release = messages.encode_content, [], threading.Event()

    def slow_encode(*arguments, **options):
        calls.append(options)
        assert release.wait(60)
        return encode(*arguments, **options)

    put(http, "x", CONTENT)
    monkeypatch.setattr(messages, "encode_content", slow_encode)
    with ThreadPoolExecutor(64) as pool:
        replies = [pool.submit(http.get, M + "?edits=3") for _ in range(64)]
        try:
            wait_until(lambda: metric(http, "vtsync_requests_in_flight") == 65)
        finally:
            release.set()
    assert len({reply.result().raise_for_status().content for reply in replies}) == 1
    assert len(calls) == 1


def test_the_smallest_code_can_be_asked_for(server, http):
    put(http, "x", CONTENT)
    usual, smallest = (http.get(f"{M}?edits=4&smallest={each}") for each in ("false", "true"))
    assert usual.json() == http.get(M + "?edits=4").json()
    assert repaired(CONTENT[:9] + CONTENT[10:], smallest) == CONTENT
    with Client(server.url) as client:
        message = client.message("x", edits=4, smallest=True)
    assert message == unpack_message(smallest.content)
    assert message.bit_length < unpack_message(usual.content).bit_length
