"""Large files: time and peak memory of pulls, pushes and one-way messages."""

import random
from collections.abc import Callable
from pathlib import Path

from benchmarks.peers.table import heading, row
from benchmarks.peers.tools import LOOPBACK, VTSYNC, Run, Tools, timed

_MIB, _GIB = 1 << 20, 1 << 30
_CASES = ((100 * _MIB, 128), (_GIB, 128), (_GIB, 1000), (_GIB, 10_000))
_NEW_BYTES_PER_PLACE = 128
_REPEATS = 5


def large(tools: Tools, folder: Path) -> None:
    _compare(tools, _CASES)


def huge(tools: Tools, folder: Path) -> None:
    """Needs 35 GB of scratch space."""
    _compare(tools, ((5 * _GIB, 128),))


def median_run(run: Callable[[], Run], repeats: int = _REPEATS) -> Run:
    return sorted((run() for _ in range(repeats)), key=lambda each: each.seconds)[repeats // 2]


def _compare(tools: Tools, cases: tuple[tuple[int, int], ...]) -> None:
    heading("File", "Job", "Seconds", "Bytes", "Client MB", "Server MB")
    for size, places in cases:
        _case(tools, size, places)


def _case(tools: Tools, size: int, places: int) -> None:
    name, title = f"large-{size}-{places}", f"{size // _MIB:,} MiB, {places:,} places"
    old, new, message = (tools.server.scratch / each for each in ("old", "new", "message"))
    _write_pair(old, new, size, places)

    def show(job: str, run: Run, moved: int | str = "", *, served: bool = False) -> None:
        server = tools.server.peak_memory()
        row(title, job, run.seconds, moved, round(run.megabytes), round(server) if served else "")

    show("vtsync push", tools.push(new, name), served=True)
    show("cp, sync, zsyncmake", tools.publish(new, name))
    run = median_run(lambda: tools.vtsync(name, old))
    show("vtsync pull", run, run.bytes, served=True)
    run = median_run(lambda: tools.rsync(name, old, LOOPBACK, "-I", "--fsync"))
    show("rsync", run, run.bytes)
    budget = f"--places={places}", f"--new-bytes={places * _NEW_BYTES_PER_PLACE}"
    run = timed(VTSYNC, "encode", new, "-o", message, *budget)
    show("vtsync encode", run, message.stat().st_size)
    tools.copy.unlink()
    show("vtsync decode", timed(VTSYNC, "decode", message, old, "-o", tools.copy))
    timed("diff", "-q", tools.copy, new)
    (tools.served / name).unlink()


def _write_pair(old: Path, new: Path, size: int, places: int) -> None:
    """Noise. At each place the copy lacks up to 128 bytes, and has up to 256 of its own."""
    rng = random.Random(size + places)
    spots = sorted(rng.sample(range(size // 256), places))
    with old.open("wb") as stale, new.open("wb") as fresh:
        for stop in [*(256 * spot + rng.randrange(128) for spot in spots), size]:
            while shared := rng.randbytes(min(stop - fresh.tell(), _MIB)):
                stale.write(shared)
                fresh.write(shared)
            if stop < size:
                stale.write(rng.randbytes(rng.randrange(257)))
                fresh.write(rng.randbytes(rng.randint(1, _NEW_BYTES_PER_PLACE)))
    timed("sync")
