"""Single bytes changed in 16 MiB of noise, from an unknown copy."""

import random
from collections import Counter

from benchmarks.peers.corpus import Corpus, Pair
from benchmarks.peers.corpus.everyday import NOISE_SIZE, scattered
from benchmarks.peers.table import at_most, heading, row
from benchmarks.peers.tools import Tools, running_tools

_MOST_BYTES = {8: 1000, 1000: 30_000}  # by the count of overwritten bytes
_SEEDS = 100
_ONE_REQUEST_BYTES = 1000


def overwritten(corpus: Corpus) -> None:
    heading("Bytes overwritten in 16 MiB of noise.", "Count", "vtsync", "Requests", "rsync -z")
    with running_tools() as tools:
        for count, limit in _MOST_BYTES.items():
            rng = random.Random(count)
            old = bytearray(new := rng.randbytes(NOISE_SIZE))
            for place in rng.sample(range(NOISE_SIZE), count):
                old[place] ^= rng.randrange(1, 256)
            pair = _pushed(tools, f"overwritten-{count}", bytes(old), new)
            run = tools.pull(pair)
            row(count, at_most(run.bytes, limit), run.turns, tools.rsync(pair, "-zI").bytes)


def seeds(corpus: Corpus) -> None:
    outcomes: Counter[str] = Counter()
    count, largest = _SEEDS // corpus.shrink, 0
    with running_tools() as tools:
        for seed in range(count):
            run = tools.pull(_pushed(tools, f"seed-{seed}", *scattered(random.Random(seed), 8)))
            quick = run.turns == 1 and run.bytes <= _ONE_REQUEST_BYTES
            outcomes[f"{run.report['method']}{' in one small request' if quick else ''}"] += 1
            largest = max(largest, run.bytes)
    print(
        f"\nscattered-8, {count} seeds, all correct: {dict(outcomes)}. At most {largest:,} bytes."
    )


def _pushed(tools: Tools, name: str, old: bytes, new: bytes) -> Pair:
    pair = Pair(name, tools.server.scratch / "old", tools.server.scratch / "new")
    pair.old.write_bytes(old)
    pair.new.write_bytes(new)
    tools.push(pair.new, name)
    return pair
