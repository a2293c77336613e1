"""Runs random trials through the encoder and the full list decoder."""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterator
from functools import partial
from random import Random

from vtsync_codec.errors import InputError
from vtsync_codec.lab.report import Counts, Report, report
from vtsync_codec.lab.setups import Setup
from vtsync_codec.multilayer.decoder import decode
from vtsync_codec.multilayer.encoder import encode
from vtsync_codec.multilayer.work import DEFAULT_STEPS

# Enough for the heavy tail of every setup of the paper.
TRIAL_STEPS = 10 * DEFAULT_STEPS

# Each batch has its own seed, so a result does not depend on which process runs it.
_BATCH_SIZE = 100


def simulate(
    setup: Setup,
    trials: int,
    *,
    seed: int = 0,
    workers: int | None = None,
    work: int = TRIAL_STEPS,
    on_progress: Callable[[int], object] = lambda trials_done: None,
) -> Report:
    """The same arguments give the same figures, times apart, for any number of `workers`."""
    if trials < 1 or (workers is not None and workers < 1):
        raise InputError("A simulation needs at least one trial and one worker.")
    _warm_up(setup)
    counts = Counts()
    run_batch = partial(_run_batch, setup, trials, seed, work)
    for batch in _map(run_batch, range(0, trials, _BATCH_SIZE), workers or _cores()):
        counts.add(batch)
        on_progress(counts.trials)
    return report(setup, seed, counts)


def _run_batch(setup: Setup, trials: int, seed: int, work: int, first: int) -> Counts:
    random, counts = Random(f"{seed}/{first}"), Counts()
    for _ in range(min(_BATCH_SIZE, trials - first)):
        x, y = setup.draw(random)
        message = encode(x, setup.params)
        started = time.process_time_ns()
        decoding = decode(y, message, max_edits=setup.edits, work=work)
        counts.record(x, decoding, time.process_time_ns() - started)
    return counts


def _warm_up(setup: Setup) -> None:
    """Load the kernels and build the field now, so that workers inherit them and no trial pays."""
    decode(b"\0", encode(b"\1\0"[: setup.length], setup.params), max_edits=1)


def _map(run_batch: Callable[[int], Counts], batches: range, workers: int) -> Iterator[Counts]:
    workers = min(workers, len(batches))
    if workers == 1:
        yield from map(run_batch, batches)
        return
    # Ctrl-C is for the parent, which ends the workers as it leaves the pool.
    ignore_interrupts = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    with multiprocessing.get_context("fork").Pool(workers, ignore_interrupts) as pool:
        yield from pool.imap_unordered(run_batch, batches)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
