"""The everyday pairs over a slow link, and from a static site behind nginx."""

import shutil
from concurrent.futures import ThreadPoolExecutor

from benchmarks.peers.corpus import Corpus
from benchmarks.peers.corpus.everyday import EVERYDAY
from benchmarks.peers.relay import Link
from benchmarks.peers.table import at_most, heading, mean_ratio, row
from benchmarks.peers.tools import running_tools

_SLOW = Link(bytes_per_second=1e6 / 8, round_trip=0.6)
# Long enough that requests which are sent together all leave before the first reply comes.
_DISTANT = Link(round_trip=0.2)


def slow(corpus: Corpus) -> None:
    caption = "Seconds at 1 Mbit/s each way, with a round trip of 600 ms."
    heading(caption, "Pair", "Known copy", "Unknown copy", "rsync -z")
    rows = []
    for pair in corpus.pairs(EVERYDAY):
        with running_tools() as tools, ThreadPoolExecutor(1) as pool:
            tools.push(pair.new, pair.name)
            # rsync has a link of its own and mostly waits, so it can run meanwhile.
            beside = pool.submit(tools.rsync, pair, "-zI", link=_SLOW)
            unknown, rsync = tools.pull(pair, link=_SLOW).seconds, beside.result().seconds
            tools.push_both(pair)
            known = tools.pull(pair, link=_SLOW, known=True).seconds
        rows.append((known, unknown, rsync))
        row(pair.name, at_most(known, rsync), at_most(unknown, rsync), rsync)
    if rows:
        known, unknown, rsync = map(sum, zip(*rows, strict=True))
        row("Total", at_most(known, rsync / 2), unknown, rsync)


def site(corpus: Corpus) -> None:
    caption = "From a static site. A further connection's handshake counts as a round trip."
    unknown_titles = "Unknown copy", "Requests", "Round trips"
    heading(caption, "Pair", "Site's size", *unknown_titles, "Known copy", "Requests", "rsync -z")
    runs = []
    for pair in corpus.pairs(EVERYDAY):
        with running_tools() as tools:
            tools.publish(pair.new, pair.name)
            size = sum(path.stat().st_size for path in tools.site.rglob("*") if path.is_file())
            unknown = tools.pull_from_site(pair, _DISTANT)
            shutil.rmtree(tools.site)
            tools.publish(pair.old, pair.name)
            tools.publish(pair.new, pair.name)
            known, rsync = tools.pull_from_site(pair, _DISTANT), tools.rsync(pair, "-zI")
        runs.append((rsync.bytes / unknown.bytes, rsync.bytes / known.bytes))
        row(
            pair.name, at_most(size, 1.3 * pair.new.stat().st_size + 64_000),
            unknown.bytes, unknown.turns, at_most(unknown.round_trips, 10),
            known.bytes, at_most(known.turns, 2), rsync.bytes,
        )  # fmt: skip
    mean_ratio("Unknown copies, times under rsync -z", (ratio for ratio, _ in runs), 1.5)
    mean_ratio("Known copies, times under rsync -z", (ratio for _, ratio in runs), 5)
