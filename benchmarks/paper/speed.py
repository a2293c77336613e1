"""Every time that the results page states. It is never cached, and takes a minute or two."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.paper import guess_check
from benchmarks.paper.files import CHANGES, EDITS, changed, sample_content
from benchmarks.paper.guess_check import LENGTH
from benchmarks.paper.plots import saved_figure
from benchmarks.paper.results import Results, table
from vtsync_codec import choose_params
from vtsync_codec.lab.plan import lower_bound_bits
from vtsync_codec.lab.report import Report
from vtsync_codec.lab.setups import Setup, paper_setup
from vtsync_codec.lab.simulate import simulate
from vtsync_codec.multilayer.choose import best_code, goal_of
from vtsync_codec.multilayer.content import encode_content, repair_content

# A row is a setup, whether its edits are mixed, its trials, and the paper's milliseconds.
_SETUPS = [
    ("1", False, 2000, ""),
    ("6", False, 10_000, "7.8"),
    ("gc", False, 2000, "61"),
    ("8", False, 2000, ""),
    ("6", True, 2000, ""),
    ("7", True, 10_000, ""),
]
_GUESS_CHECK_TRIALS = {2: 20, 3: 1}
_PLOTTED_EDITS = 2, 3, 4, 6, 8


def speed(results: Results) -> Iterator[str]:
    @cache
    def run(setup: Setup, trials: int) -> Report:
        return simulate(setup, results.scaled(trials), workers=1)

    rows = []
    for name, mixed, trials, paper in _SETUPS:
        report = run(paper_setup(name, mixed=mixed), trials)
        tail = f"{1000 * report.p999_decode_seconds:.1f}"
        rows.append((name + ", mixed" * mixed, f"{report.trials:,}", _mean(report), tail, paper))
    yield table("Setup|Trials|Mean ms|99.9% ms|Paper, ms", rows)

    theirs = {k: guess_check.seconds(k, trials) for k, trials in _GUESS_CHECK_TRIALS.items()}
    times = []
    for edits in range(2, 9):
        usual, least = (choose_params(LENGTH, 2, edits, smallest=each) for each in (False, True))
        means = (
            _mean(run(Setup(params, LENGTH, edits, mixed), trials))
            for params, mixed, trials in (
                (least, False, 2000),
                (least, True, 200),
                (usual, False, 500),
                (usual, True, 500),
            )
        )
        times.append((edits, *means, f"{1000 * theirs[edits]:,.0f}" if edits in theirs else ""))
    yield table("k|Smallest|Smallest, mixed|Default|Default, mixed|Guess & Check", times)

    yield table("Task|Seconds", _file_times())
    curves = {k: [run(setup, 300) for setup in _trade_offs(k)] for k in _PLOTTED_EDITS}
    yield from saved_figure(results, "bits-and-time", lambda each: _plot(each, curves, theirs))


def _mean(report: Report) -> str:
    return f"{1000 * report.mean_decode_seconds:.2f}"


def _trade_offs(edits: int) -> list[Setup]:
    """The smallest code for each of several allowances of work, with one layer or more."""
    goal = replace(goal_of(LENGTH, 2, edits, smallest=True), least_layers=1)
    shares = 0.1, 0.25, 0.5, 1, 2
    codes = {best_code(replace(goal, mean_steps=share * goal.mean_steps)) for share in shares}
    codes = {code for code in codes if code.bit_length < LENGTH / 4}
    return [Setup(code, LENGTH, edits) for code in sorted(codes, key=lambda c: c.bit_length)]


def _plot(figure: Any, curves: dict[int, list[Report]], theirs: dict[int, float]) -> None:
    figure.set_size_inches(8, 4.5)
    axes = figure.subplots()
    for edits, reports in curves.items():
        times = [1000 * each.mean_decode_seconds for each in reports]
        bits = [each.params.bit_length for each in reports]
        [line] = axes.plot(times, bits, "o-", label=f"k = {edits}")
        colour, level = line.get_color(), guess_check.message_bits(edits)
        axes.axhline(lower_bound_bits(LENGTH, 2, edits), color=colour, ls=":", lw=1)
        axes.axhline(level, color=colour, ls="--", lw=0.7)
        if edits in theirs:
            axes.plot(1000 * theirs[edits], level, "s", color=colour, fillstyle="none")
    axes.plot([], [], "ks--", fillstyle="none", lw=0.7, label="Guess & Check")
    axes.plot([], [], "k:", lw=1, label="Lower bound")
    axes.set(xscale="log", xlabel="Mean decode time, ms", ylabel="Bits", ylim=0)
    axes.set_title(f"k deletions from {LENGTH:,} bits")
    figure.legend(loc="outside right upper")


def _file_times() -> Iterator[tuple[str, str]]:
    content, size = sample_content("random", 16 << 20), 16 << 20
    message, copies = encode_content(content, edits=EDITS), []
    for seed in range(9):
        copies.append(changed(content, CHANGES["8 scattered"](Random(seed), size)))
    encoding = median(_cpu(lambda: encode_content(content, edits=EDITS)) for _ in range(5))
    yield "Encode 16 MiB for 8 edits", f"{encoding:.2f}"
    repairing = median(_cpu(repair_content, copy, message) for copy in copies)
    yield "Repair 8 scattered edits in it", f"{repairing:.2f}"

    with TemporaryDirectory() as folder:
        Path(folder, "m").write_bytes(message.pack())
        Path(folder, "y").write_bytes(bytes(changed(content, [(size // 3, 40, bytes(40))])))
        command, seconds = [sys.executable, "-m", "vtsync", "decode", "m", "y", "-o", "x"], []
        for _ in range(3):
            started = _children_cpu()
            ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            seconds.append(_children_cpu() - started)
            if "gave up" not in ended.stderr:
                raise RuntimeError(f"The search was to give up, and said: {ended.stderr}")
    yield "`vtsync decode` gives up on 40 overwritten bytes in it", f"{median(seconds):.2f}"


def _children_cpu() -> float:
    return sum(os.times()[2:4])


def _cpu(function: Any, *arguments: object) -> float:
    started = time.process_time()
    function(*arguments)
    return time.process_time() - started
