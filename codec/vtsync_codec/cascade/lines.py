"""Lines in place of blocks, for rows that were put in another order.

A block at a fixed offset straddles two rows. A cut after each line feed falls in the same place in
the object and in the copy, wherever the row has gone.
"""

from collections.abc import Iterator

import numpy as np

from vtsync_codec.base.arrays import Numbers, ranges
from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.cascade.assembly import Piece
from vtsync_codec.cascade.clues import Lines
from vtsync_codec.cascade.field import MAX_BITS
from vtsync_codec.cascade.fingerprint import Fingerprinter, fingerprinter

# A longer line is cut at every so many bytes from its start, so that a length takes one byte.
MAX_LINE = 255
# A chunk is small, since it may be all line feeds, and each line takes several words.
_CHUNK = 1 << 18


def line_hasher(digest: bytes) -> Fingerprinter:
    """Any line may match any other, so one fingerprint has to be wider than those of blocks."""
    return fingerprinter(digest, MAX_BITS)


def lines_of(source: Source, hasher: Fingerprinter) -> Iterator[tuple[Numbers, Numbers]]:
    """Yield the edges of the lines and their fingerprints, a chunk at a time."""
    start = 0
    while start < source.size:
        data = source.read(start, min(start + _CHUNK, source.size))
        edges = _edges(data)
        if start + len(data) < source.size:
            edges = edges[:-1]  # The last line may go on.
        yield start + edges, hasher.between(data, edges)
        start += int(edges[-1])


def find_lines(stale: Source, clue: Lines) -> Iterator[Piece]:
    """Each line comes from its first place in the copy."""
    sought, which = np.unique(clue.values << 8 | clue.lengths, return_inverse=True)
    places = np.full(len(sought), -1, np.int64)
    for edges, values in lines_of(stale, clue.hasher) if len(sought) else ():
        keys = (values & (1 << clue.bits) - 1) << 8 | np.diff(edges)
        at = np.searchsorted(sought, keys) % len(sought)
        fresh = (sought[at] == keys) & (places[at] < 0)
        seen, first = np.unique(at[fresh], return_index=True)
        places[seen] = edges[:-1][fresh][first]
    found = places[which] >= 0
    starts, shifts = clue.offsets[found], (places[which] - clue.offsets)[found]
    return map(Piece, starts.tolist(), (starts + clue.lengths[found]).tolist(), shifts.tolist())


def _edges(data: Bytes) -> Numbers:
    feeds = np.flatnonzero(np.frombuffer(data, np.uint8)[:-1] == ord("\n"))
    starts = np.concatenate([[0], feeds + 1], dtype=np.int64)
    counts = -(-np.diff(starts, append=len(data)) // MAX_LINE)
    return np.append(ranges(starts, counts, MAX_LINE), len(data))
