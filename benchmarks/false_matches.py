"""How often the cascade accepts a false match under many keys, and what mending it costs.

False matches are rare at the real margin. Each bit taken off it doubles their rate.
"""

import argparse
import gzip
import hashlib
from pathlib import Path
from typing import NamedTuple

from tests.harness.repairs import attempts
from vtsync_codec.base.compression import quickly_compressed_size
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.plan.costs import MARGIN
from vtsync_codec.protocol.serve.answers import ServedVersion
from vtsync_codec.protocol.wire.opening import PROTOCOL_VERSION, Opening

_HEADERS = 200  # about what HTTP adds to a request and its reply


class Mending(NamedTuple):
    requests: int
    share: float  # of the bytes that the first attempt took


def mending(old: bytes, new: bytes, key: bytes, download_size: int, margin: int) -> Mending | None:
    """None if the first attempt is right."""
    version = ServedVersion(key, MemorySource(new), None)
    moved: list[int] = []

    def send(query: bytes, limit: int) -> bytes:
        reply = version.answer(query)
        moved.append(len(query) + len(reply) + _HEADERS)
        return reply

    opening = Opening(key, len(new), download_size=download_size, protocol_version=PROTOCOL_VERSION)
    at_first = 0
    for attempt in attempts(opening, MemorySource(old), send, margin=margin):
        if b"".join(attempt.chunks(0)) == new:
            first, later = moved[:at_first], moved[at_first:]
            return Mending(len(later), sum(later) / sum(first)) if first else None
        at_first = at_first or len(moved)
    raise SystemExit("The cascade gave no right result. Choose a pair that it repairs.")


def _plain(path: Path) -> bytes:
    content = path.read_bytes()
    return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", nargs="+", type=Path, help="folders that hold `old` and `new`")
    parser.add_argument("--keys", type=int, default=60)
    parser.add_argument("--fewer-bits", type=int, default=0)
    arguments = parser.parse_args()
    keys = [hashlib.sha256(b"%d" % number).digest() for number in range(arguments.keys)]
    for pair in arguments.pairs:
        old, new = _plain(pair / "old"), _plain(pair / "new")
        weight = quickly_compressed_size(MemorySource(new))
        margin = MARGIN - arguments.fewer_bits
        met = [cost for key in keys if (cost := mending(old, new, key, weight, margin))]
        costs = (f"{cost.requests} requests and {cost.share:.1%} more" for cost in met)
        print(f"{pair.name}: {len(met)} of {len(keys)} pulls", *costs, sep="\n  ", flush=True)


if __name__ == "__main__":
    main()
