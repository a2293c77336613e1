"""Measure vtsync beside rsync and zsync, through a counting relay on loopback."""

import argparse
from pathlib import Path

from benchmarks.peers.everyday import folders, start
from benchmarks.peers.large import huge, large
from benchmarks.peers.pairs import pairs, seeds, slow
from benchmarks.peers.tools import running_tools

PARTS = {part.__name__: part for part in (pairs, folders, start, large, huge, slow, seeds)}

parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
parser.add_argument("--corpus", type=Path, default=Path("build/corpus"), help="where it is kept")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()}")

with running_tools() as tools:
    for name in arguments.parts or ("pairs", "folders", "start"):
        PARTS[name](tools, arguments.corpus.resolve())
