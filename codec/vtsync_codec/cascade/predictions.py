"""Looks for blocks where the pieces beside them predict, or close to that."""

from itertools import groupby, pairwise

import numpy as np

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.cascade import kernels
from vtsync_codec.cascade.matches import Matches
from vtsync_codec.cascade.stale import LARGE_WINDOW, rolling_constants

# A shift seldom holds further than this from its piece, unless the gap's other end has it too.
_MAX_DISTANCE = 16 << 20
# A shorter row is quicker to compare along with all the others than to track.
_TRACKED_ROW = 32
# Tracking reads this many bytes at a time.
_TRACKED_AT_ONCE = 1 << 20
# The track is lost after this many blocks without a match.
_MAX_MISSES = 32
# A block is sought within one part in this many of its size, and at least within `_MIN_REACH`.
_REACH_SHARE = 64
_MIN_REACH = 512


def reach_of(block_size: int) -> int:
    """How far to either side of a prediction a block is sought, at a small share of its cost."""
    return max(block_size // _REACH_SHARE, _MIN_REACH)


def try_predictions(matches: Matches) -> None:
    """Look for each block at the shift of the piece to its left, then of that to its right."""
    offsets, size = matches.offsets, matches.size
    for first, stop in pairwise(matches.rows):
        if stop - first >= _TRACKED_ROW:
            track(matches, first, matches.assembly.gap_at(int(offsets[first])).left_shift)
    gaps = np.array(matches.assembly.gaps, np.int64).reshape(-1, 4)
    starts, stops, lefts, rights = gaps[np.searchsorted(gaps[:, 1], offsets, "right")].T
    same, near = lefts == rights, max(_MAX_DISTANCE, 8 * size)
    everywhere = same | matches.level.exhaustive
    sides = (
        (lefts, everywhere | (offsets - starts < near)),
        (rights, ~same & (everywhere | (stops - offsets < near))),
    )
    for shifts, chosen in sides:
        firsts, ends = matches.runs(matches.compare_each(chosen, shifts))
        # A run that extends a piece is as sure as the fingerprints were made to be.
        left = (shifts == lefts) & (offsets == starts)
        right = (shifts == rights) & (offsets + size >= stops)
        sure = left[firsts] | right[ends - 1] | (ends - firsts >= matches.run_needed(2))
        for first, stop, shift in np.column_stack([firsts, ends, shifts[firsts]])[sure].tolist():
            matches.claim(first, stop, shift)


def track(matches: Matches, first: int, shift: int) -> None:
    """Follow the row from this block on, through the small insertions and deletions in it."""
    if not _MIN_REACH <= matches.size < LARGE_WINDOW or first >= matches.whole:
        return
    values, start = matches.level.values, first
    places = _tracked_places(matches, first, min(matches.row_of(first)[1], matches.whole), shift)
    shifts = (places - matches.offsets[first : first + len(places)]).tolist()
    missed = ((places < 0) | matches.found[first : first + len(places)]).tolist()
    for (here, miss), run in groupby(zip(shifts, missed, strict=True)):
        stop = first + len(list(run))
        if not miss:
            # Padding matches at many shifts, and so says nothing for the blocks beside it.
            telling = stop - first if here == shift else len(set(values[first:stop].tolist()) - {0})
            needed = matches.run_needed(6 * abs(here - shift) + 2)
            if telling >= needed or (first, here) == (start, shift):
                matches.claim(first, stop, shift := here)
        first = stop


def _tracked_places(matches: Matches, first: int, stop: int, shift: int) -> Numbers:
    """The place of each block in the copy, or -1, up to where the track is lost."""
    stale, size, hasher = matches.stale, matches.size, matches.stale.hasher
    reach, parts, last_match = reach_of(size), [], first
    gains, back = rolling_constants(hasher, size)
    while first < min(stop, last_match + _MAX_MISSES):
        values = matches.level.values[first : min(first + _TRACKED_AT_ONCE // size, stop)]
        place, places = int(matches.offsets[first]) + shift, np.empty(len(values), np.int64)
        ends = place - 8 * reach, place + len(values) * size + 8 * reach
        low, high = (min(max(end, 0), stale.size) for end in ends)
        kernels.track(
            stale.source.read(low, high), place - low, values, matches.mask, size, reach,
            hasher.weights, gains, back, places,
        )  # fmt: skip
        if len(found := np.flatnonzero(places >= 0)):
            places[found] += low
            last_match = first + int(found[-1])
            shift = int(places[found[-1]] - matches.offsets[last_match])
        parts.append(places)
        first += len(values)
    return np.concatenate(parts)
