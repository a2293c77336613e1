"""A large .tar.gz: the time and memory that unfolding and folding take, at two sizes."""

import subprocess
import tarfile
import time
from contextlib import ExitStack
from io import BytesIO

import numpy as np

from benchmarks.peers.corpus import Corpus, Pair
from benchmarks.peers.table import at_most, heading, row
from benchmarks.peers.tools import MOST_MEGABYTES, Run, Tools, running_tools

_MIB = 1 << 20
_PLAIN_MIB = 1024
_EDITS = 16
_MOST_SECONDS_PER_4_MB = 1.0
_WORDS = 4096
_WORD_SIZE = 16


def archive(corpus: Corpus) -> None:
    caption = f"A tar of made-up text with {_EDITS} small edits, through GNU gzip."
    titles = "Job", "Seconds", "For 4 MB", "Bytes", "Client MB", "Server MB"
    heading(caption, "Plain MiB", *titles)
    for members in _PLAIN_MIB // corpus.shrink // 10, _PLAIN_MIB // corpus.shrink:
        with running_tools() as tools:
            _measure(tools, members)


def _measure(tools: Tools, members: int) -> None:
    def show(job: str, run: Run) -> None:
        rate = at_most(run.seconds / (members * _MIB / 4e6), _MOST_SECONDS_PER_4_MB)
        peaks = run.megabytes, tools.server.peak_memory()
        memory = (at_most(round(peak), MOST_MEGABYTES) for peak in peaks)
        row(members, job, run.seconds, rate, run.bytes or "", *memory)

    pair = Pair("archive", tools.server.scratch / "old.tar.gz", tools.server.scratch / "new.tar.gz")
    _write_pair(pair, members)
    started = time.perf_counter()
    show("push", tools.push(pair.new, pair.name))
    row(members, "until the server is idle", time.perf_counter() - started, "", "", "", "")
    show("pull, unknown copy", tools.pull(pair))


def _write_pair(pair: Pair, members: int) -> None:
    """Each member is 1 MiB of words, some far commoner than others."""
    rng = np.random.default_rng(1)
    words = rng.integers(ord("a"), ord("z"), (_WORDS, _WORD_SIZE), np.uint8, endpoint=True)
    words[:, -1] = ord(" ")
    edited = set(np.linspace(0, members - 1, _EDITS, dtype=int).tolist())
    with ExitStack() as stack:
        tars = []
        for path in pair.old, pair.new:
            file = stack.enter_context(path.open("wb"))
            gzip = stack.enter_context(
                subprocess.Popen(["gzip"], stdin=subprocess.PIPE, stdout=file)
            )
            tars.append(stack.enter_context(tarfile.open(mode="w|", fileobj=gzip.stdin)))
        for number in range(members):
            old = words[(rng.random(_MIB // _WORD_SIZE) ** 4 * _WORDS).astype(int)].tobytes()
            new = old[:5000] + b"An edit. " + old[5000:] if number in edited else old
            for tar, content in zip(tars, (old, new), strict=True):
                header = tarfile.TarInfo(f"{number}.txt")
                header.size = len(content)
                tar.addfile(header, BytesIO(content))
