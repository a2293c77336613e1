"""Loads or compiles the cascade's kernels ahead of need."""

import hashlib

from vtsync_codec.base.source import MemorySource
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.protocol.repair.repairs import attempts
from vtsync_codec.protocol.serve.answers import Version, build_opening
from vtsync_codec.protocol.wire.asks import BlockAsk, Kind, syndrome_bits
from vtsync_codec.protocol.wire.offers import choose_offer
from vtsync_codec.protocol.wire.opening import EXCHANGE, Opening

_SIZE, _BLOCK = 200_000, 256


def run_server_kernels() -> None:
    """Those that answer queries."""
    version, spans, bits = _sample(), [(0, 4 * _BLOCK)], fingerprint_bits(_SIZE)
    version.answer_one(BlockAsk(Kind.CHECKS, _BLOCK, bits, spans, 2))
    version.answer_one(BlockAsk(Kind.SYNDROMES, _BLOCK, syndrome_bits(_BLOCK), spans))
    version.answer_one(BlockAsk(Kind.LINES, 1, bits, spans))


def run_client_kernels() -> None:
    """Those that repair a copy: one with bytes overwritten, and one with bytes deleted."""
    version = _sample()
    overwritten, deleted = bytearray(bytes(version.content)), bytearray(bytes(version.content))
    overwritten[::30_000] = bytes(len(overwritten[::30_000]))
    del deleted[::9000]
    for stale in map(MemorySource, (overwritten, deleted)):
        offer = choose_offer(version.digest, _SIZE, None, b"", stale.size, EXCHANGE)
        first = build_opening(version, offer, alphabet=None, is_tree=False, exchange=EXCHANGE)
        next(attempts(Opening.unpack(first), stale, lambda query, _: version.answer(query)))


def _sample() -> Version:
    content = hashlib.shake_128().digest(_SIZE)
    return Version(hashlib.sha256(content).digest(), MemorySource(content), None)
