"""Loads or compiles kernels ahead of need, by running small syncs in memory."""

import hashlib
import logging
import threading
import time

from vtsync_codec import (
    Params,
    RandomBinary,
    ReedSolomon,
    decode,
    encode,
    encode_cascade,
    repair,
)
from vtsync_codec.base.source import MemorySource
from vtsync_codec.patch import make as patches
from vtsync_codec.protocol import warm_up as cascade
from vtsync_codec.protocol.repair.repairs import attempts
from vtsync_codec.protocol.serve.answers import Version, build_opening
from vtsync_codec.protocol.wire.opening import Offer, Opening
from vtsync_codec.views import warm_up as views
from vtsync_server._store.upload import build_index

# Large enough that no method gives way to simply sending the content.
_SAMPLE_SIZE = 200_000

_log = logging.getLogger("vtsync.server")


def warm_up_in_background() -> None:
    """Only the server's own kernels: one compiles at a time, and a request may need the next."""

    def warm_up() -> None:
        started = time.perf_counter()
        _run_server_kernels(_sample())
        _log.info("warm", extra={"fields": {"seconds": round(time.perf_counter() - started, 2)}})

    threading.Thread(target=warm_up, name="warm-up", daemon=True).start()


def compile_kernels() -> None:
    """Those of the client too. They are the codec's, so this needs nothing from the client."""
    content = _sample()
    _run_server_kernels(content)
    version = Version(hashlib.sha256(content).digest(), MemorySource(content), None)
    slipped = content[:100] + content[101:200] + content[201:90_000] + b"!" + content[90_000:]
    opening = build_opening(version, Offer.MULTILAYER, alphabet=None, is_tree=False)
    tries = attempts(Opening.unpack(opening), MemorySource(slipped), lambda q, _: version.answer(q))
    b"".join(next(tries).chunks(0))

    cascade.run_client_kernels()
    revised = content[:500] + content[70_000:] + content[600:69_000]
    repair(revised, encode_cascade(content, places=100, new_bytes=2000))

    bits = [byte & 1 for byte in content[:60]]
    for parity in (ReedSolomon(checks=4), RandomBinary(checks=16)):
        message = encode(bits, Params(layers=(5, 3), chunk_length=4, parity=parity))
        decode(bits[:10] + bits[14:], message, max_edits=4)
    decode(bits[2:], encode(bits, Params(layers=(1,), chunk_length=60)), max_edits=2)


def _sample() -> bytes:
    return hashlib.shake_128().digest(_SAMPLE_SIZE)


def _run_server_kernels(content: bytes) -> None:
    # An index holds a first reply of each kind, and fingerprints like those of an answer.
    build_index(hashlib.sha256(content).digest(), MemorySource(content))
    cascade.run_server_kernels()
    patches.warm_up()
    views.warm_up()
