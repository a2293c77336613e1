"""Folders, and how long the command takes to start."""

import shutil
from functools import partial
from pathlib import Path

from benchmarks.peers import corpus
from benchmarks.peers.large import median_run
from benchmarks.peers.table import heading, row
from benchmarks.peers.tools import LOOPBACK, VTSYNC, Tools, timed

_MANY_FILES = 10_000
_REPEATS = 7


def folders(tools: Tools, folder: Path) -> None:
    scratch, django = tools.server.scratch, corpus.DJANGO
    for version in (django.old, django.new):
        shutil.unpack_archive(corpus.wheel(folder, "django", version), scratch / version, "zip")
    for number in range(_MANY_FILES):
        path = scratch / "many" / str(number % 100) / f"{number}.txt"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"This is file {number}.\n")
    heading("Tree", "Tool", "Bytes", "Requests or turns", "Seconds")
    for title, old, new in (
        (f"Django {django.old} to {django.new}", scratch / django.old, scratch / django.new),
        (f"{_MANY_FILES:,} files, unchanged", scratch / "many", scratch / "many"),
    ):
        tools.push(new, new.name)
        tools.publish(new, new.name)
        run = tools.vtsync(new.name, old, LOOPBACK, "--delete")
        row(title, "vtsync pull --delete", run.bytes, run.report["requests"], run.seconds)
        run = tools.rsync(new.name, old, LOOPBACK, "-rcz", "--delete")
        row(title, "rsync -rcz --delete", run.bytes, run.turns, run.seconds)


def start(tools: Tools, folder: Path) -> None:
    corpus.build(folder)
    scratch, pair = tools.server.scratch, folder / "suffixes-month"
    tools.push(pair / "new", "start")
    tools.publish(pair / "new", "start")
    heading("Command", "Seconds")
    row("`vtsync --help`", median_run(lambda: timed(VTSYNC, "--help"), _REPEATS).seconds)
    for title, stale in (("An up-to-date pull", "new"), ("A changed 338 KB file", "old")):
        row(title, median_run(partial(tools.vtsync, "start", pair / stale), _REPEATS).seconds)
    # At the object's own length, the copy meets both codes and so compiles the most.
    tools.copy.write_bytes((pair / "old").read_bytes().ljust((pair / "new").stat().st_size))
    pull = VTSYNC, "pull", "start", tools.copy, f"--server={tools.server.url}"
    cold = timed(*pull, NUMBA_CACHE_DIR=str(scratch / "no-kernels"))
    row("The first pull ever, with nothing compiled", cold.seconds)
    pair, message = folder / "scattered-8", scratch / "message"
    timed(VTSYNC, "encode", pair / "new", "--edits=8", "-o", message)
    decode = partial(timed, VTSYNC, "decode", message, pair / "old", "-o", tools.copy)
    title = f"`vtsync decode` of scattered-8, from {message.stat().st_size} bytes"
    row(title, median_run(decode, _REPEATS).seconds)
