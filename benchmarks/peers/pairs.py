"""Bytes on loopback, from unknown and from known copies. Each pair gets fresh servers."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean
from tempfile import TemporaryFile
from typing import NamedTuple, TypeVar

from benchmarks.peers.chart import draw_chart
from benchmarks.peers.corpus import Corpus, Pair, best_delta
from benchmarks.peers.corpus.everyday import EVERYDAY, SCATTERED
from benchmarks.peers.corpus.wide import WIDE
from benchmarks.peers.table import at_most, heading, mean_ratio, row
from benchmarks.peers.tools import NO_COPY, Run, median_run, running_tools
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.delta.make import make

Measured = TypeVar("Measured")

CHART = Path("docs/figures/bytes.svg")
_TIMED_REPEATS = 3
_MOST_REQUESTS = 7
_MOST_BYTES = {
    "tgz-typescript": 60_000, "csv-gz": 30_000, "xlsx": 15_000, "png": 20_000,
    "sdist-phonenumbers": 120_000, "squashfs": 50_000, "fasta": 30_000, "crlf": 5000,
    "csv-resorted": 500_000,
}  # fmt: skip


class Unknown(NamedTuple):
    pull: Run
    raw: Run
    no_copy: Run
    raw_no_copy: Run
    rsync: Run
    zsync: Run


class Known(NamedTuple):
    pull: Run
    push: Run
    rsync_push: Run


def everyday(corpus: Corpus) -> None:
    pairs = corpus.pairs(EVERYDAY | SCATTERED)
    unknown = _unknown_table(pairs)
    if runs := [each for name, each in unknown.items() if name in EVERYDAY]:
        mean_ratio(
            "Times under rsync -z", (each.rsync.bytes / each.pull.bytes for each in runs), 4.3
        )
        mean_ratio("Times under zsync", (each.zsync.bytes / each.pull.bytes for each in runs))
        print(f"\nRequests on average: {at_most(float(mean(each.pull.turns for each in runs)), 4)}")
        ratio = sum(each.pull.seconds for each in runs) / sum(each.rsync.seconds for each in runs)
        print(f"\nTimes rsync's time: {at_most(ratio, 3.5)}")
    known = _known_table(pairs, unknown, most_requests=1)
    _known_means({name: known[name] for name in known if name in EVERYDAY}, unknown, 2.5)
    _making_table(pairs)
    if len(pairs) == len(EVERYDAY | SCATTERED):
        bars = {
            name: (known[name].pull, each.pull, each.rsync, each.zsync)
            for name, each in unknown.items()
        }
        draw_chart({name: [run.bytes for run in runs] for name, runs in bars.items()}, CHART)


def wide(corpus: Corpus) -> None:
    pairs = corpus.pairs(WIDE)
    unknown = _unknown_table(pairs)
    runs = unknown.values()
    mean_ratio("Times under rsync -z", (each.rsync.bytes / each.pull.bytes for each in runs), 4.5)
    mean_ratio("The same with --raw", (each.rsync.bytes / each.raw.bytes for each in runs))
    mean_ratio("Times under zsync", (each.zsync.bytes / each.pull.bytes for each in runs))
    _known_means(_known_table(pairs, unknown, most_requests=2), unknown, None)


def _unknown_table(pairs: list[Pair]) -> dict[str, Unknown]:
    caption = "From an unknown copy. Seconds are for vtsync / rsync / zsync."
    ours = "vtsync", "Requests", "Method", "--raw", "Requests", "No copy"
    heading(caption, "Pair", "Size", *ours, "rsync -z", "zsync", "Times under rsync", "Seconds")
    results = {}
    for pair, runs in _measured(pairs, _from_unknown):
        pull, raw, no_copy, raw_no_copy, rsync, zsync = results[pair.name] = runs
        limit = min(_allowance(rsync, no_copy), _MOST_BYTES.get(pair.name, float("inf")))
        row(
            pair.name, pair.new.stat().st_size,
            at_most(pull.bytes, limit), at_most(pull.turns, _MOST_REQUESTS), pull.report["method"],
            at_most(raw.bytes, _allowance(rsync, raw_no_copy)), at_most(raw.turns, _MOST_REQUESTS),
            no_copy.bytes, rsync.bytes, zsync.bytes, rsync.bytes / pull.bytes,
            " / ".join(f"{run.seconds:.2f}" for run in (pull, rsync, zsync)),
        )  # fmt: skip
    return results


def _allowance(*others: Run) -> float:
    return 1.02 * min(run.bytes for run in others) + 2000


def _from_unknown(pair: Pair) -> Unknown:
    repeats, no_copy = 1 if pair.name in WIDE else _TIMED_REPEATS, pair._replace(old=NO_COPY)
    with running_tools() as tools:
        tools.push(pair.new, pair.name)
        return Unknown(
            median_run(lambda: tools.pull(pair), repeats),
            tools.pull(pair, "--raw"),
            tools.pull(no_copy),
            tools.pull(no_copy, "--raw"),
            median_run(lambda: tools.rsync(pair, "-zI"), repeats),
            tools.zsync(pair),
        )


def _known_table(
    pairs: list[Pair], unknown: dict[str, Unknown], most_requests: int
) -> dict[str, Known]:
    pulls = (
        "vtsync",
        "Requests",
        "Method",
        "Best delta",
        "Times under rsync",
        "Seconds",
        "Client MB",
    )
    pushes = "Push", "Requests", "rsync -z push"
    heading("From a known copy, and the push that made it so.", "Pair", *pulls, *pushes)
    results = {}
    for pair, runs in _measured(pairs, _from_known):
        pull, push, rsync_push = results[pair.name] = runs
        best = best_delta(pair.name)
        row(
            pair.name, at_most(pull.bytes, 1.15 * best + 300 if best else None),
            at_most(pull.turns, most_requests if best else None), pull.report["method"], best or "",
            unknown[pair.name].rsync.bytes / pull.bytes, pull.seconds, round(pull.megabytes),
            push.bytes, push.turns, rsync_push.bytes,
        )  # fmt: skip
    return results


def _from_known(pair: Pair) -> Known:
    with running_tools() as tools:
        tools.push(pair.old, pair.name)
        push = tools.push(pair.new, pair.name, counted=True)
        return Known(tools.pull(pair, known=None), push, tools.rsync_push(pair, "-zI"))


def _known_means(
    known: dict[str, Known], unknown: dict[str, Unknown], least_for_pushes: float | None
) -> None:
    pulls = (unknown[name].rsync.bytes / each.pull.bytes for name, each in known.items())
    mean_ratio("Pulls, times under rsync -z", pulls, 10)
    pushes = (each.rsync_push.bytes / each.push.bytes for each in known.values())
    mean_ratio("Pushes, times under rsync -z", pushes, least_for_pushes)


def _making_table(pairs: list[Pair]) -> None:
    heading("Making a patch, in this process.", "Pair", "Bytes", "CPU seconds")
    for pair in pairs:
        old, new = MemorySource(pair.old.read_bytes()), MemorySource(pair.new.read_bytes())
        started = time.process_time()
        size = sum(map(len, make([old], [new], TemporaryFile)))
        row(pair.name, size, at_most(time.process_time() - started, 3))


def _measured(
    pairs: list[Pair], measure: Callable[[Pair], Measured]
) -> Iterator[tuple[Pair, Measured]]:
    """Wide pairs have no target for time, so they run two at once."""
    with ThreadPoolExecutor(2 if all(pair.name in WIDE for pair in pairs) else 1) as pool:
        yield from zip(pairs, pool.map(measure, pairs), strict=True)
