"""Regenerate the paper's tables and plots, with ours beside theirs. A stopped run resumes."""

import argparse
import re
import shutil
from pathlib import Path

from benchmarks.paper.beyond import alphabets, automatic, layers, smallest
from benchmarks.paper.files import files
from benchmarks.paper.plots import plots
from benchmarks.paper.results import Results
from benchmarks.paper.speed import speed
from benchmarks.paper.tables import deletions, guessing, mixed, tradeoffs

DOCS = Path(__file__).parents[2] / "docs"
PARTS = {
    part.__name__: part
    for part in (
        speed,
        smallest,
        deletions,
        guessing,
        mixed,
        tradeoffs,
        plots,
        layers,
        alphabets,
        automatic,
        files,
    )
}


def write_into_page(part: str, blocks: list[str]) -> None:
    """Each table takes the place of the next one that follows a comment with the part's name."""
    page, tables = DOCS / "paper-results.md", (each for each in blocks if each.startswith("|"))
    place = re.compile(rf"(<!-- {part} -->\n\n)(?:\|.*\n)+")
    page.write_text(place.sub(lambda found: f"{found[1]}{next(tables)}\n", page.read_text()))


parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
parser.add_argument("--scale", type=float, default=1, help="the share of the trials to run")
parser.add_argument("--out", type=Path, default=Path("build/paper"), help="where results are kept")
parser.add_argument("--workers", type=int, help="processes to run trials in; by default one a core")
parser.add_argument("--write", action="store_true", help="put the tables and plots into docs/")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()}")

results = Results(arguments.out, arguments.scale, arguments.workers)
for name in arguments.parts or PARTS:
    blocks = list(PARTS[name](results))
    print(f"## {name}", *blocks, sep="\n\n", end="\n\n", flush=True)
    if arguments.write:
        write_into_page(name, blocks)
if arguments.write:
    for plot in results.folder.glob("*.svg"):
        shutil.copy(plot, DOCS / "figures")
