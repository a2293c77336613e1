"""Regenerate the paper's tables and plots, with ours beside theirs. A stopped run resumes."""

import argparse
from pathlib import Path

from benchmarks.paper.beyond import alphabets, automatic, layers
from benchmarks.paper.files import files
from benchmarks.paper.guess_check import guesscheck
from benchmarks.paper.plots import plots
from benchmarks.paper.results import Results
from benchmarks.paper.tables import deletions, guessing, mixed, speed, tradeoffs

PARTS = {
    part.__name__: part
    for part in (
        speed,
        deletions,
        guessing,
        mixed,
        tradeoffs,
        plots,
        guesscheck,
        layers,
        alphabets,
        automatic,
        files,
    )
}

parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
parser.add_argument("--scale", type=float, default=1, help="the share of the trials to run")
parser.add_argument("--out", type=Path, default=Path("build/paper"), help="where results are kept")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()}")

results = Results(arguments.out, arguments.scale)
for name in arguments.parts or PARTS:
    print(f"## {name}", *PARTS[name](results), sep="\n\n", end="\n\n", flush=True)
