"""Lists of objects, and one-way messages from a server."""

import pytest

from tests.harness.faults.samples import with_rewrites, with_slips
from vtsync import InputError
from vtsync_codec import Params, ReedSolomon, decode, repair


def test_objects_are_listed_across_pages(publisher, client, relay):
    def in_pages_of_two(exchange):
        exchange.head = exchange.head.replace(b"?", b"?limit=2&", 1)
        exchange.forward()

    for name in ("a/1", "a/2", "a/3", "b"):
        publisher.push(name, name.encode())
    relay.handle = in_pages_of_two
    assert list(client.objects("a/")) == [publisher.info(f"a/{n}") for n in (1, 2, 3)]
    assert len(relay.seen) == 2


def test_messages_of_both_codes(publisher, rng, text):
    publisher.push("notes", text)
    cascade = publisher.message("notes", places=3, new_bytes=300)
    assert bytes(repair(with_rewrites(rng, text, 2), cascade)) == text
    assert bytes(repair(with_slips(rng, text, 2), publisher.message("notes", edits=2))) == text
    with pytest.raises(InputError):
        publisher.message("notes", edits=2, new_bytes=5)


def test_a_message_with_a_code_of_ones_own(publisher, rng):
    bits = rng.choices((0, 1), k=60)
    params = Params(layers=(5, 3), chunk_length=4, parity=ReedSolomon(checks=4))
    publisher.push("bits", bits, alphabet="01")
    message = publisher.message("bits", edits=4, params=params)
    assert (message.params, message.bit_length) == (params, 51)
    assert decode(bits[2:-2], message).match.tolist() == bits
