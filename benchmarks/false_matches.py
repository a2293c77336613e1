"""How often the cascade's rounds accept a false match, under many keys.

False matches are too rare to count at the real margin. Each bit taken off it doubles their rate.
"""

import argparse
import hashlib
from pathlib import Path

from vtsync_codec.base.compression import quickly_compressed_size
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.answers import Version
from vtsync_codec.protocol.costs import MARGIN, Costs
from vtsync_codec.protocol.opening import EXCHANGE, Opening
from vtsync_codec.protocol.rounds import Rounds
from vtsync_codec.protocol.strategy import Strategy


def meets_false_match(old: bytes, new: bytes, key: bytes, costs: Costs) -> bool:
    version = Version(key, MemorySource(new), None)
    opening = Opening(key, len(new), exchange=EXCHANGE)
    rounds = Rounds(opening, MemorySource(old), Strategy(costs, EXCHANGE), lambda _: None)
    pieces = rounds.ask(lambda query, _: version.answer(query)).pieces
    return any(
        new[start:stop] != (data or old[start + shift : stop + shift])
        for start, stop, shift, _, data in pieces
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", nargs="+", type=Path, help="folders that hold `old` and `new`")
    parser.add_argument("--keys", type=int, default=60)
    parser.add_argument("--fewer-bits", type=int, default=6)
    arguments = parser.parse_args()
    keys = [hashlib.sha256(b"%d" % number).digest() for number in range(arguments.keys)]
    for pair in arguments.pairs:
        old, new = (pair / "old").read_bytes(), (pair / "new").read_bytes()
        weight = quickly_compressed_size(MemorySource(new))
        costs = Costs(len(new), weight, MARGIN - arguments.fewer_bits)
        count = sum(meets_false_match(old, new, key, costs) for key in keys)
        print(f"{pair.name}: {count} of {len(keys)} pulls", flush=True)


if __name__ == "__main__":
    main()
