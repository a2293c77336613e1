"""How long the command takes when there is little to do."""

from collections.abc import Callable
from functools import partial

from benchmarks.peers.corpus import Corpus
from benchmarks.peers.table import at_most, heading, row
from benchmarks.peers.tools import VTSYNC, Run, median_run, running_tools, timed

_REPEATS = 7
# The targets for a small pull from a known copy. The time is on top of an up-to-date pull's.
_MOST_MORE_SECONDS, _MOST_MEGABYTES = 0.1, 60


def start(corpus: Corpus) -> None:
    caption = f"Start-up: the median of {_REPEATS} runs, but for the first pull ever."
    heading(caption, "Command", "Seconds", "Client MB", "Bytes")
    pair, noise = corpus.pair("suffixes-month"), corpus.pair("scattered-8")
    with running_tools() as tools:
        scratch = tools.server.scratch
        copy, message = scratch / "copy", scratch / "message"
        tools.push(pair.new, pair.name)
        _show("`vtsync --help`", partial(timed, VTSYNC, "--help"))
        current = _show("An up-to-date pull", partial(tools.pull, pair._replace(old=pair.new)))
        _show(f"{pair.name}, unknown copy", partial(tools.pull, pair))

        # At the object's own length, the copy meets both codes and so compiles the most.
        copy.write_bytes(pair.old.read_bytes().ljust(pair.new.stat().st_size))
        pull = VTSYNC, "pull", pair.name, copy, f"--server={tools.server.url}"
        cold = timed(*pull, NUMBA_CACHE_DIR=str(scratch / "no-kernels"))
        row("The first pull ever, with nothing compiled", cold.seconds, round(cold.megabytes), "")

        tools.push_both(pair)
        limits = current.seconds + _MOST_MORE_SECONDS, _MOST_MEGABYTES
        _show(f"{pair.name}, known copy", partial(tools.pull, pair, known=True), *limits)

        timed(VTSYNC, "encode", noise.new, "--edits=8", "-o", message)
        decode = partial(timed, VTSYNC, "decode", message, noise.old, "-o", copy)
        _show(f"`vtsync decode` of {noise.name}, from {message.stat().st_size} bytes", decode)


def _show(
    title: str, job: Callable[[], Run], seconds: float | None = None, megabytes: int | None = None
) -> Run:
    run = median_run(job, _REPEATS)
    memory = at_most(round(run.megabytes), megabytes)
    row(title, at_most(run.seconds, seconds), memory, run.bytes or "")
    return run
