"""Large files: time and peak memory of pulls, pushes, sites and one-way messages."""

import random
from pathlib import Path

from benchmarks.peers.corpus import Corpus, Pair
from benchmarks.peers.table import at_most, heading, row
from benchmarks.peers.tools import (
    MOST_MEGABYTES,
    VTSYNC,
    Run,
    Tools,
    median_run,
    running_tools,
    timed,
)

_MIB = 1 << 20
_GIB = 1 << 30
_NEW_BYTES_PER_PLACE = 128
_REPEATS = 3
# The targets for a known copy of 1 GiB that differs in few places.
_FEW_PLACES = 128
_MOST_PATCH_BYTES = 20_000
_MOST_SHARE_OF_RSYNC = 0.8


def large(corpus: Corpus) -> None:
    _compare(_GIB // corpus.shrink, _FEW_PLACES, 10_000)


def huge(corpus: Corpus) -> None:
    """Needs 45 GB of scratch space."""
    _compare(5 * _GIB // corpus.shrink, _FEW_PLACES)


def _compare(size: int, *counts: int) -> None:
    caption = f"{size // _MIB:,} MiB of noise. Pulls are the median of {_REPEATS} runs."
    heading(caption, "Places", "Job", "Seconds", "Bytes", "Client MB", "Server MB")
    for places in counts:
        with running_tools() as tools:
            pair = Pair("large", tools.server.scratch / "old", tools.server.scratch / "new")
            _write_pair(pair.old, pair.new, size, places)
            _pulls(tools, pair, places)
            _without_server(tools, pair, places)


def _pulls(tools: Tools, pair: Pair, places: int) -> None:
    def show(job: str, run: Run, seconds: float | None = None, moved: int | None = None) -> None:
        memory = (
            at_most(round(each), MOST_MEGABYTES)
            for each in (run.megabytes, tools.server.peak_memory())
        )
        row(
            places,
            job,
            at_most(run.seconds, seconds),
            at_most(run.bytes, moved) if run.bytes else "",
            *memory,
        )

    rsync = median_run(lambda: tools.rsync(pair, "-I", "--fsync"), _REPEATS)
    row(places, "rsync --fsync", rsync.seconds, rsync.bytes, round(rsync.megabytes), "")
    show("push", tools.push(pair.new, pair.name))
    show("pull, unknown copy", median_run(lambda: tools.pull(pair), _REPEATS), rsync.seconds)
    # The other way round, so that the server has to be sent the change.
    show("push of a change", tools.push(pair.old, pair.name, counted=True))
    show("push of a known version, and its patch", tools.push(pair.new, pair.name))
    run = median_run(lambda: tools.pull(pair, known=True), _REPEATS)
    targets = (
        (_MOST_SHARE_OF_RSYNC * rsync.seconds, _MOST_PATCH_BYTES)
        if places == _FEW_PLACES
        else (None, None)
    )
    show("pull, known copy", run, *targets)


def _without_server(tools: Tools, pair: Pair, places: int) -> None:
    def show(job: str, run: Run, moved: int | str = "") -> None:
        row(places, job, run.seconds, moved, at_most(round(run.megabytes), MOST_MEGABYTES), "")

    message, copy = tools.server.scratch / "message", tools.server.scratch / "copy"
    budget = f"--places={places}", f"--new-bytes={places * _NEW_BYTES_PER_PLACE}"
    run = timed(VTSYNC, "encode", pair.new, "-o", message, *budget)
    show("encode", run, message.stat().st_size)
    show("decode", timed(VTSYNC, "decode", message, pair.old, "-o", copy))
    timed("diff", "-q", copy, pair.new)
    copy.unlink()
    if places == _FEW_PLACES:
        show("publish", tools.publish(pair.new, pair.name))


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
