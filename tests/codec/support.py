"""Made-up content, changes to it, and a pull with no HTTP."""

import hashlib
import random
from dataclasses import dataclass, field

from tests.harness.repairs import attempts
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.plan.costs import MARGIN
from vtsync_codec.protocol.plan.offers import choose_offer
from vtsync_codec.protocol.serve.answers import ServedVersion
from vtsync_codec.protocol.serve.indexing import IndexBuilder
from vtsync_codec.protocol.serve.openings import build_opening
from vtsync_codec.protocol.wire.asks import INDEXED_SIZE
from vtsync_codec.protocol.wire.opening import Opening


class CountedSource(MemorySource):
    reads = bytes_read = 0

    def read(self, start, stop):
        assert 0 <= start <= stop <= self.size
        self.reads += 1
        self.bytes_read += stop - start
        return super().read(start, stop)


def prose(rng, size):
    words = [rng.randbytes(rng.randrange(1, 6)).hex().encode() for _ in range(2000)]
    return b" ".join(rng.choices(words, k=size // 5 + 5))[:size]


def stale_copy(rng, new, places, new_bytes):
    """A copy that lacks exactly `new_bytes` of `new`, and has bytes of its own, in `places`."""
    cuts = sorted(rng.choices(range(new_bytes + 1), k=places - 1))
    lacking = [high - low for low, high in zip([0, *cuts], [*cuts, new_bytes], strict=True)]
    spots = sorted(rng.choices(range(len(new) - new_bytes + 1), k=places))
    parts, start, skipped = [], 0, 0
    for spot, length in zip(spots, lacking, strict=True):
        parts += [new[start : spot + skipped], rng.randbytes(rng.choice([0, 1, 40, 3000]))]
        skipped += length
        start = spot + skipped
    return b"".join(parts) + new[start:]


def scattered(rng, new, edits):
    old = bytearray(new)
    for place in sorted(rng.sample(range(len(new)), edits), reverse=True):
        old[place : place + 1] = rng.choice([b"", rng.randbytes(1) + new[place : place + 1]])
    return bytes(old)


def overwritten(new, places, length=1):
    rng, old = random.Random(places), bytearray(new)
    for at in rng.sample(range(len(new) - length), places):
        old[at : at + length] = bytes(
            byte ^ rng.randrange(1, 256) for byte in new[at : at + length]
        )
    return bytes(old)


def version_of(new):
    digest, content, index = hashlib.sha256(new).digest(), CountedSource(new), None
    if len(new) >= INDEXED_SIZE:
        builder = IndexBuilder(digest, len(new))
        for start in range(0, len(new), 300_001):
            builder.update(new[start : start + 300_001])
        index = MemorySource(builder.finish(MemorySource(new)))
    return ServedVersion(digest, content, index)


@dataclass
class Pulled:
    stale: CountedSource
    version: ServedVersion
    method: str = "download"
    requests: int = 1
    moved: int = 0
    tried: list = field(default_factory=list)
    steps: list = field(default_factory=list)


def pull(old, new, tamper=lambda query, reply: reply, protocol_version=2, margin=MARGIN):
    version = version_of(new)
    offer = choose_offer(len(new), None, len(old), protocol_version)
    first = build_opening(
        version, offer, alphabet=None, is_tree=False, protocol_version=protocol_version
    )
    pulled = Pulled(CountedSource(old), version, moved=len(first))

    def send(query, limit):
        assert query[0] == protocol_version
        reply = version.answer(query)
        assert len(reply) <= limit
        pulled.requests += 1
        pulled.moved += len(query) + len(reply)
        return tamper(query, reply)

    opening = Opening.unpack(first)
    if opening.content is not None:
        assert opening.content == new
        pulled.method = "opening"
        return pulled
    for attempt in attempts(opening, pulled.stale, send, pulled.steps.append, margin):
        pulled.tried.append(attempt)
        if b"".join(attempt.chunks(0)) == new:
            pulled.method = attempt.method
            break
    return pulled
