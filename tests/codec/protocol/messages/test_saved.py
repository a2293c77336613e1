"""Saved messages are what the manual says, and those of earlier releases still repair."""

import numpy as np
import pytest

from tests.codec import reference
from tests.codec.protocol.samples import DIGEST, GOLDEN, GOLDEN_2, NEW, NEW_ZIP, OLD, OLD_ZIP
from vtsync_codec import encode_cascade, repair, unpack_message
from vtsync_codec.cascade.erasure import ErasureCode
from vtsync_codec.cascade.field import field_of_width


@pytest.mark.host_only
def test_a_message_is_as_documented():
    message = encode_cascade(NEW, places=3, new_bytes=40)
    expected = reference.message(NEW, 3, 40, message.fingerprint_bits, message.leaf_size)
    assert message.pack() == expected


@pytest.mark.host_only
def test_striped_parity_is_as_documented():
    symbols = np.zeros((30_000, 1), np.int64)
    symbols[[0, 1, 77, 6143, 6144, 29_999], 0] = range(5, 11)
    code = ErasureCode(field_of_width(40), len(symbols), 1, 4000, int.from_bytes(DIGEST[:8]))
    parity = code.parity(lambda start, stop: symbols[start:stop], 1)
    assert parity.ravel().tolist() == reference.parity(symbols.tolist(), 4000, 40, DIGEST)


@pytest.mark.parametrize("name", ["sketch.bin", "sketch.json", "whole.bin"])
def test_golden_messages_repair(name):
    assert bytes(repair(OLD, unpack_message((GOLDEN / name).read_bytes()))) == NEW


def test_a_golden_message_for_a_sequence_repairs_a_copy_as_typed():
    sequence = bytes(b"ACGT"[byte % 4] for byte in NEW)
    typed = b"\r\n".join(reference.blocks(sequence[:90] + sequence[95:], 60)).lower()
    assert bytes(repair(typed, unpack_message((GOLDEN / "sequence.bin").read_bytes()))) == sequence


@pytest.mark.parametrize("name", ["view-message.bin", "view-message.json"])
def test_a_message_under_a_view(name):
    message = unpack_message(GOLDEN_2 / name)
    assert bytes(repair(OLD_ZIP, message)) == NEW_ZIP
    assert message.pack() == (GOLDEN_2 / "view-message.bin").read_bytes()
