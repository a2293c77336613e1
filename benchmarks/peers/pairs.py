"""The corpus: bytes on loopback, time on a slow link, and the multilayer code over many seeds."""

import random
from collections import Counter
from pathlib import Path
from statistics import geometric_mean

from benchmarks.peers import corpus
from benchmarks.peers.chart import draw_chart
from benchmarks.peers.relay import Link
from benchmarks.peers.table import heading, row
from benchmarks.peers.tools import LOOPBACK, Tools

CHART = Path("docs/figures/bytes.svg")
_SLOW = Link(bytes_per_second=1e6 / 8, round_trip=0.6)
_SEEDS = 100
_ONE_REQUEST_BYTES = 1000


def pairs(tools: Tools, folder: Path) -> None:
    heading(
        "Pair",
        "Size",
        "vtsync",
        "rsync -z",
        "zsync",
        "Times under rsync",
        "Method",
        "Turns",
        "Seconds",
    )
    moved = {}
    for name in _published(tools, folder, [*corpus.EVERYDAY, *corpus.SCATTERED]):
        old = folder / name / "old"
        runs = (
            tools.vtsync(name, old),
            tools.rsync(name, old, LOOPBACK, "-zI"),
            tools.zsync(name, old),
        )
        moved[name] = ours, rsync, _ = [run.bytes for run in runs]
        turns = " / ".join(str(run.turns) for run in runs)
        seconds = " / ".join(f"{run.seconds:.2f}" for run in runs)
        size = (folder / name / "new").stat().st_size
        row(name, size, *moved[name], rsync / ours, runs[0].report["method"], turns, seconds)
    for peer, column in (("rsync -z", 1), ("zsync", 2)):
        mean = geometric_mean(moved[name][column] / moved[name][0] for name in corpus.EVERYDAY)
        print(f"Everyday pairs, geometric mean: {mean:.2f} times under {peer}.")
    current = tools.vtsync("source-tar", folder / "source-tar" / "new")
    print(f"An up-to-date copy: {current.bytes} bytes in {current.turns} request.")
    draw_chart(moved, CHART)


def slow(tools: Tools, folder: Path) -> None:
    heading("Pair", "vtsync, seconds", "rsync -z, seconds")
    totals = [0.0, 0.0]
    for name in _published(tools, folder, corpus.EVERYDAY):
        old = folder / name / "old"
        runs = tools.vtsync(name, old, _SLOW), tools.rsync(name, old, _SLOW, "-zI")
        totals = [total + run.seconds for total, run in zip(totals, runs, strict=True)]
        row(name, *(run.seconds for run in runs))
    row("Total", *totals)


def seeds(tools: Tools, folder: Path) -> None:
    outcomes: Counter[str] = Counter()
    old, new, largest = tools.server.scratch / "old", tools.served / "seeded", 0
    for seed in range(_SEEDS):
        for path, content in zip((old, new), corpus.scattered(random.Random(seed), 8), strict=True):
            path.write_bytes(content)
        tools.push(new, new.name)
        run = tools.vtsync(new.name, old)
        quick = run.turns == 1 and run.bytes <= _ONE_REQUEST_BYTES
        outcomes[f"{run.report['method']}{' in one small request' if quick else ''}"] += 1
        largest = max(largest, run.bytes)
    print(f"scattered-8, {_SEEDS} seeds, all correct: {dict(outcomes)}. At most {largest:,} bytes.")


def _published(tools: Tools, folder: Path, names: list[str]) -> list[str]:
    corpus.build(folder)
    for name in names:
        if not (tools.served / name).exists():
            tools.push(folder / name / "new", name)
            tools.publish(folder / name / "new", name)
    tools.vtsync(names[0], folder / names[0] / "old")  # compiles whatever is not cached
    return names
