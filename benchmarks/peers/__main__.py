"""Measure vtsync beside rsync and zsync, through a counting relay on loopback."""

import argparse
from pathlib import Path

from benchmarks.peers.archive import archive
from benchmarks.peers.corpus import NAMES, Corpus
from benchmarks.peers.folders import folders
from benchmarks.peers.large import huge, large
from benchmarks.peers.links import site, slow
from benchmarks.peers.noise import overwritten, seeds
from benchmarks.peers.pairs import everyday, wide
from benchmarks.peers.start import start
from benchmarks.peers.tools import compile_kernels

_ALL = everyday, wide, site, slow, overwritten, folders, start, large, archive, huge, seeds
PARTS = {part.__name__: part for part in _ALL}

parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
parser.add_argument(
    "--corpus", type=Path, default=Path("build/corpus"), metavar="DIR",
    help="holds NAME/old and NAME/new, or folders that do. A missing pair is built there.",
)  # fmt: skip
parser.add_argument("--only", nargs="+", choices=NAMES, metavar="PAIR", help="leave out the rest")
parser.add_argument("--shrink", type=int, default=1, metavar="N", help="divide large sizes by N")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()}")

compile_kernels()
for name in arguments.parts or ("everyday", "folders", "start"):
    PARTS[name](Corpus(arguments.corpus.resolve(), arguments.only or NAMES, arguments.shrink))
