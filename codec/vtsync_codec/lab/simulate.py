"""Runs random trials through the encoder and the full list decoder."""

import gc
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterator
from functools import partial
from random import Random

from vtsync_codec.base.errors import InputError
from vtsync_codec.lab.report import Counts, Report, report
from vtsync_codec.lab.setups import Setup
from vtsync_codec.multilayer.decoder import decode
from vtsync_codec.multilayer.encoder import encode
from vtsync_codec.multilayer.work import DEFAULT_STEPS

# This is enough for the heavy tail of every setup of the paper.
TRIAL_STEPS = 3 * DEFAULT_STEPS

# Each batch has its own seed, so a result does not depend on which process runs it.
BATCH_SIZE = 100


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
    counts = Counts()
    for batch in run_batches(setup, range(0, trials, BATCH_SIZE), seed, workers, work):
        counts.add(batch)
        on_progress(counts.trials)
    return report(setup, seed, counts)


def run_batches(
    setup: Setup, starts: range, seed: int, workers: int | None = None, work: int = TRIAL_STEPS
) -> Iterator[Counts]:
    """The batches that begin at these trials, in order. The last ends at the range's stop."""
    encode(b"\1", setup.params)  # This builds the parity's field once, and workers inherit it.
    run_batch = partial(_run_batch, setup, starts.stop, seed, work)
    workers = min(workers or _cores(), len(starts))
    if workers <= 1:
        yield from map(run_batch, starts)
        return
    with multiprocessing.get_context("fork").Pool(workers, _leave_signals_to_parent) as pool:
        yield from pool.imap(run_batch, starts)


def _run_batch(setup: Setup, trials: int, seed: int, work: int, first: int) -> Counts:
    random, counts = Random(f"{seed}/{first}"), Counts()
    # A full garbage collection would walk every module, and be timed as part of one trial.
    gc.freeze()
    try:
        for _ in range(min(BATCH_SIZE, trials - first)):
            x, y = setup.draw(random)
            message = encode(x, setup.params)
            started = time.process_time_ns()
            decoding = decode(y, message, max_edits=setup.edits, work=work)
            counts.record(x, decoding, time.process_time_ns() - started)
    finally:
        gc.unfreeze()
    return counts


def _leave_signals_to_parent() -> None:
    """On Ctrl-C the parent leaves the pool, and that ends the workers with SIGTERM."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
