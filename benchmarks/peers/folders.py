"""Trees: two releases of Django, and many small files."""

from pathlib import Path

from benchmarks.peers.corpus import Corpus, Pair
from benchmarks.peers.corpus.everyday import DJANGO
from benchmarks.peers.corpus.packages import package, unpack_wheel
from benchmarks.peers.table import at_most, heading, row
from benchmarks.peers.tools import Run, running_tools

_MANY_FILES = 10_000
_RSYNC_FLAGS = "-rcz", "--delete"


def folders(corpus: Corpus) -> None:
    caption = f"Trees, with `pull --delete` and `rsync {' '.join(_RSYNC_FLAGS)}`."
    heading(caption, "Tree", "Job", "Bytes", "Requests or turns", "Seconds")
    _django()
    _many_files(_MANY_FILES // corpus.shrink)


def _django() -> None:
    name, old, new = DJANGO
    title = f"Django {old} to {new}"
    with running_tools() as tools, running_tools() as knowing:
        pair = Pair(name, tools.server.scratch / old, tools.server.scratch / new)
        for folder in pair.old, pair.new:
            unpack_wheel(package("wheel", name, folder.name), folder)
        tools.push(pair.new, name)
        _show(title, "pull, unknown copy", tools.pull(pair, "--delete"))
        knowing.push(pair.old, name)
        _show(title, "push", knowing.push(pair.new, name, counted=True))
        _show(title, "pull, known copy", knowing.pull(pair, "--delete", known=True), 60_000, 3)
        _show(title, "rsync", tools.rsync(pair, *_RSYNC_FLAGS))


def _many_files(count: int) -> None:
    with running_tools() as tools:
        pair = Pair("many", tools.server.scratch / "old", tools.server.scratch / "new")
        for folder in pair.old, pair.new:
            _write_files(folder, count)
        (pair.new / "7" / "7.txt").write_text("This file has changed.\n")
        title, unchanged = f"{count:,} files, unchanged", pair._replace(new=pair.old)
        tools.push(pair.old, pair.name)
        _show(title, "pull", tools.pull(unchanged, "--delete"))
        _show(title, "rsync", tools.rsync(unchanged, *_RSYNC_FLAGS))
        title = f"{count:,} files, one changed"
        _show(title, "push", tools.push(pair.new, pair.name, counted=True), 5000)
        _show(title, "pull, known copy", tools.pull(pair, "--delete", known=True))
        _show(title, "rsync push", tools.rsync_push(pair, *_RSYNC_FLAGS))


def _write_files(folder: Path, count: int) -> None:
    for number in range(count):
        path = folder / str(number % 100) / f"{number}.txt"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"This is file {number}.\n")


def _show(
    title: str, job: str, run: Run, most_bytes: int | None = None, most_turns: int | None = None
) -> None:
    row(title, job, at_most(run.bytes, most_bytes), at_most(run.turns, most_turns), run.seconds)
