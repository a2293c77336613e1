"""The automatic code on files: what it repairs, and what a failure costs."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from random import Random
from statistics import median
from typing import Any

from benchmarks.paper.results import Results, table
from vtsync_codec import DecodeError
from vtsync_codec.base.source import Bytes, JoinedSource, MemorySource, SliceSource, Source
from vtsync_codec.multilayer.content import encode_content, repair_content

EDITS = 8
_MIB = 1 << 20

# A change is its place, the count of bytes that go, and the bytes that come instead.
Change = tuple[int, int, bytes]


def scattered(random: Random, size: int) -> list[Change]:
    places = random.sample(range(size), EDITS)
    return [
        (at, 1, b"") if random.random() < 0.5 else (at, 0, random.randbytes(1)) for at in places
    ]


def replaced_word(random: Random, size: int) -> list[Change]:
    gone = random.randint(0, EDITS)
    return [(random.randrange(size - gone), gone, random.randbytes(EDITS - gone))]


def overwritten(places: int, random: Random, size: int) -> list[Change]:
    return [(at, 1, random.randbytes(1)) for at in random.sample(range(size), places)]


CHANGES: dict[str, Callable[[Random, int], list[Change]]] = {
    "8 scattered": scattered,
    "a word of 8 edits": replaced_word,
    "an 8-byte field": lambda random, size: [(random.randrange(size - 8), 8, random.randbytes(8))],
    **{f"{places} overwritten": partial(overwritten, places) for places in (1, 2, 3, 4, 20, 128)},
}

# A case is the content, its size, the change, whether the attempt is quick, and the trials.
CASES = [
    *(("random", 300_000, change, True, 100) for change in list(CHANGES)[:-1]),
    *(("random", 300_000, f"{places} overwritten", False, 10) for places in (3, 4)),
    *(
        (kind, 300_000, "8 scattered", quick, 100)
        for kind in ("zeros", "period 2")
        for quick in (True, False)
    ),
    ("random", 16 * _MIB, "8 scattered", True, 100),
    ("random", 16 * _MIB, "a word of 8 edits", True, 20),
    ("random", 16 * _MIB, "20 overwritten", True, 20),
    ("random", 1024 * _MIB, "8 scattered", True, 5),
    ("random", 1024 * _MIB, "128 overwritten", True, 5),
    ("random", 5120 * _MIB, "8 scattered", True, 1),
]


class CountedSource(Source):
    def __init__(self, source: Source) -> None:
        self._source = source
        self.size = source.size
        self.reads: list[int] = []

    def read(self, start: int, stop: int) -> Bytes:
        self.reads.append(stop - start)
        return self._source.read(start, stop)


def files(results: Results) -> Iterator[str]:
    rows = []
    for kind, size, change, quick, trials in CASES:
        attempt = "quick" if quick else "full"
        name = f"file-{kind}-{size}-{change}-{attempt}".replace(" ", "-")
        got = results.measure(name, trials, partial(_measure, kind, size, change, quick))
        rows.append(
            (
                f"{kind}, {size // _MIB:,} MiB" if size > _MIB else f"{kind}, {size // 1000} KB",
                change,
                attempt,
                got["body"],
                f"{got['repaired']} of {got['trials']}",
                f"{got['passes']:.2f}",
            )
        )
    yield table("Content|Change|Attempt|Body, bytes|Repaired|Passes", rows)


def _measure(kind: str, size: int, change: str, quick: bool, trials: int) -> dict[str, Any]:
    content = sample_content(kind, size)
    message = encode_content(content, edits=EDITS)
    repaired, passes = 0, []
    for seed in range(trials):
        copy = CountedSource(changed(content, CHANGES[change](Random(seed), size)))
        with suppress(DecodeError):
            repair_content(copy, message, quick=quick)
            repaired += 1
        passes.append(sum(copy.reads) / size)
    body = len(message.model_copy(update={"digest": None}).pack_body())
    return {
        "body": body,
        "repaired": repaired,
        "passes": median(passes),
    }


def sample_content(kind: str, size: int) -> Source:
    """Long content repeats a random stretch, so that it needs neither memory nor a disk."""
    if kind == "random":
        period = Random(0).randbytes(min(size, 16 * _MIB + 43))
    else:
        period = {"zeros": b"\0\0", "period 2": b"ab"}[kind] * _MIB
    return SliceSource(JoinedSource([MemorySource(period)] * (size // len(period) + 1)), 0, size)


def changed(content: Source, changes: list[Change]) -> Source:
    parts: list[Source] = []
    start = 0
    for at, gone, new in sorted(changes):
        parts += SliceSource(content, start, at), MemorySource(new)
        start = at + gone
    return JoinedSource([*parts, SliceSource(content, start, content.size)])
