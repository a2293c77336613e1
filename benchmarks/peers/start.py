"""What the light distribution takes on a small machine: disk, memory, and time to start."""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.peers.corpus import Corpus, Pair
from benchmarks.peers.table import at_most, heading, row
from benchmarks.peers.tools import VTSYNC, Run, Tools, median_run, running_tools, timed

_REPEATS = 7
_MOST_INSTALLED_MEGABYTES = 150
# How much longer the first pull after an install may take than later ones.
_MOST_FIRST_SHARE = 1.3
# Each pair's most megabytes of memory, from a known copy and from an unknown one.
_MOST_MEGABYTES = {
    "suffixes-month": (40, 80),
    "airports": (40, 80),
    "xlsx": (65, 80),
    "csv-gz": (65, 80),
    "tgz-typescript": (90, 90),
    "wheel-sqlalchemy": (90, 90),
}


def start(corpus: Corpus) -> None:
    with running_tools() as tools:
        tools = replace(tools, vtsync=_install_client(tools.server.scratch / "venv"))
        caption = (
            f"vtsync-client: the first run of each command, and the median of {_REPEATS} more."
        )
        heading(caption, "Command", "First, s", "Later, s", "Client MB", "Bytes")
        for pair in corpus.pairs(_MOST_MEGABYTES):
            _pulls(tools, pair, *_MOST_MEGABYTES[pair.name])
        _other_commands(tools, corpus.pair("scattered-8"))


def _install_client(venv: Path) -> Path:
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    empty = _megabytes(venv)
    timed(venv / "bin/pip", "install", "--constraint=constraints.txt", "./client")
    size = at_most(round(_megabytes(venv) - empty), _MOST_INSTALLED_MEGABYTES)
    print(f"\nvtsync-client and its dependencies install in {size} MB.")
    return venv / "bin/vtsync"


def _megabytes(folder: Path) -> float:
    return int(timed("du", "--summarize", "--block-size=1", folder).output.split()[0]) / 1e6


def _pulls(tools: Tools, pair: Pair, most_if_known: int, most_if_unknown: int) -> None:
    tools.push(pair.new, pair.name)
    # The server keeps some answers, so this spares the first run below from paying for them.
    replace(tools, vtsync=VTSYNC).pull(pair)
    _show(f"{pair.name}, unknown copy", partial(tools.pull, pair), most_if_unknown)
    tools.push_both(pair)
    _show(f"{pair.name}, known copy", partial(tools.pull, pair, known=True), most_if_known)


def _other_commands(tools: Tools, noise: Pair) -> None:
    _show("`vtsync --help`", partial(timed, tools.vtsync, "--help"))
    copy, message = tools.server.scratch / "copy", tools.server.scratch / "message"
    timed(tools.vtsync, "encode", noise.new, "--edits=8", "-o", message)
    decode = partial(timed, tools.vtsync, "decode", message, noise.old, "-o", copy)
    _show(f"`vtsync decode` of {noise.name}, from {message.stat().st_size} bytes", decode)
    tools.push(message, "small")
    _show("An up-to-date pull", partial(tools.pull, Pair("small", message, message)))


def _show(title: str, job: Callable[[], Run], most_megabytes: int | None = None) -> None:
    first, later = job(), median_run(job, _REPEATS)
    memory = at_most(round(max(first.megabytes, later.megabytes)), most_megabytes)
    first_seconds = at_most(first.seconds, _MOST_FIRST_SHARE * later.seconds)
    row(title, first_seconds, later.seconds, memory, later.bytes or "")
