"""Finds a cheap way to make a window from copies of a reference and new bytes.

The search is Viterbi's. It walks along the window with a few tracks, each a copy under way on its
own diagonal, and records the cheapest path to every place. New diagonals come from seeds, and from
looking around the end of the last copy. Where nothing is in doubt, it coasts.
"""

from typing import NamedTuple

import numpy as np

from vtsync_codec.base.jit import inline_kernel, lean_kernel
from vtsync_codec.patch.paths import (
    COPY,
    COST,
    FIRST_DIFFERENCE,
    GAP,
    IS_COPY,
    NEW_BYTE,
    NEXT_DIFFERENCE,
    REPEAT_DISCOUNT,
    SHIFT,
    START,
    Home,
    Paths,
    cost_to_enter,
    last_end,
    record,
    trace_back,
)
from vtsync_codec.patch.reference import Reference
from vtsync_codec.patch.seeds import (
    Int,
    Numbers,
    Octets,
    Seeds,
    equal_bytes,
    find_seeds,
    int64,
    word_at,
)


class Care(NamedTuple):
    tracks: int
    radius: int  # how far to look around the end of the last copy
    sure: int  # the search coasts along a copy that has so many equal bytes ahead
    lead: int  # and stops so far before the next difference, so that some seeds span it
    period: int  # in a long gap it coasts too, but for `_PROBE` places in every so many


CAREFUL = Care(tracks=8, radius=64, sure=32, lead=8, period=64)
HASTY = Care(tracks=2, radius=4, sure=6, lead=1, period=512)

# A track has a path's first three columns. Then come the place up to which it is of use, and its
# last eight differences.
_UNTIL, _RECENT = 3, 4
_NEVER = 1 << 29
# The leading track counts as useful for so many more bytes.
_GRACE = 8
# A new track may have begun so far back, and have passed so many differences since.
_HISTORY, _MOST_PASSED = 1024, 8
_LONG_COPY, _LONG_GAP = 256, 1024
_PROBE = 32  # no stride of seeds is longer
_MOST_PROPOSALS = 9
_BATCH = 16  # seeds are looked up for so many places at once


def align(reference: Reference, window: Octets, shift: int, care: Care) -> tuple[Numbers, int]:
    """The copies, as rows of start, stop and shift, and the count of places that were examined.

    `shift` is the diagonal on which the window is expected to begin.
    """
    paths = np.empty((len(window) + 1, 4), np.int32)
    paths[0] = 0, 0, shift, False
    tracks = np.tile(np.array([_NEVER, 0, shift, 0, 0]), (care.tracks, 1))
    proposals = np.empty(_MOST_PROPOSALS, np.int64)
    batch = np.empty((2, _BATCH), np.int64)
    seeds = reference.long, reference.short
    examined = _search(reference.data, seeds, window, care, paths, tracks, proposals, batch)
    copies = np.empty((len(window), 3), np.int64)
    return copies[: trace_back(paths, copies)][::-1].copy(), examined


@lean_kernel
def _search(
    reference: Octets, seeds: tuple[Seeds, Seeds], window: Octets, care: Care, paths: Paths,
    tracks: Numbers, proposals: Numbers, batch: Numbers,
) -> int:  # fmt: skip
    """Fill `paths`, and count the places that were examined and not coasted over."""
    home: Home = int64(paths[0, SHIFT]), int64(paths[0, SHIFT])
    gap = int64(0), int64(0), home[0]  # the cost, start and shift of the best gap under way
    at = floor = examined = int64(0)  # `paths` is filled from `floor` on
    batch_start = -_BATCH
    while at < len(window):
        start, shift = int64(paths[at, START]), int64(paths[at, SHIFT])
        equal = equal_bytes(reference, window, at, shift, len(window)) if paths[at, IS_COPY] else 0
        stop = at
        if equal >= care.sure:
            stop = at + equal - care.lead
            if stop - start >= _LONG_COPY:
                home = shift, at + equal + shift
        elif not paths[at, IS_COPY] and at - start > _LONG_GAP and at % care.period == _PROBE:
            stop = min(at + care.period - _PROBE, len(window))
        if stop > at:
            _coast(paths, tracks, at, stop)
            if stop - at > _HISTORY:
                floor = stop - _HISTORY
            at, gap = stop, (int64(paths[stop, COST] + GAP), stop, shift)
        else:
            if at >= batch_start + _BATCH:
                batch_start = at
                for kind in range(2):
                    find_seeds(seeds[kind], window, at, batch[kind])
            count = int64(0)
            for kind in range(2):
                proposals[count] = batch[kind, at - batch_start] - at
                count += batch[kind, at - batch_start] >= 0
            if not equal:
                count = _look_around(reference, window, paths, at, home, care, proposals, count)
            for index in range(count):
                ahead = equal_bytes(reference, window, at, proposals[index], int64(_LONG_COPY))
                if ahead > max(equal, 2):
                    _admit(
                        reference, window, paths, tracks, at, floor, proposals[index], ahead, home
                    )
            if not paths[at, IS_COPY]:
                gap = int64(paths[at, COST]), start, shift
            elif paths[at, COST] + GAP < gap[0]:
                gap = paths[at, COST] + GAP, at, shift
            gap = gap[0] + NEW_BYTE, gap[1], gap[2]
            record(paths, at + 1, gap[0], gap[1], gap[2], int64(0))
            _advance(reference, window, paths, tracks, at, home)
            at, examined = at + 1, examined + 1
    return int(examined)


@inline_kernel
def _coast(paths: Paths, tracks: Numbers, at: Int, stop: Int) -> None:
    """Carry the last piece on to `stop`. Other tracks end, but keep their diagonals."""
    start, shift, is_copy = paths[at, START], paths[at, SHIFT], paths[at, IS_COPY]
    for place in range(max(at + 1, stop - _HISTORY), stop + 1):
        cost = paths[at, COST] + (0 if is_copy else NEW_BYTE * (place - at))
        record(paths, place, cost, int64(start), int64(shift), int64(is_copy))
    for track in range(len(tracks)):
        if is_copy and tracks[track, SHIFT] == shift:
            tracks[track, _UNTIL] = stop + _GRACE
        else:
            tracks[track, COST] = _NEVER


@inline_kernel
def _look_around(
    reference: Octets, window: Octets, paths: Paths, at: Int, home: Home, care: Care,
    proposals: Numbers, count: int,
) -> int:  # fmt: skip
    """Propose to resume the last copy or home, and the nearest places with four equal bytes."""
    end = last_end(paths, at)
    proposals[count], proposals[count + 1], proposals[count + 2] = end - at, home[1] - at, home[0]
    count += 3
    if at + paths[at, SHIFT] - end < care.radius // 2 and at + 8 <= len(window):
        word = word_at(window, at)
        for step in range(2, 2 * care.radius):
            place = end + (step >> 1 if step & 1 else -(step >> 1))
            if 0 <= place <= len(reference) - 8 and not (word_at(reference, place) ^ word) << 32:
                proposals[count] = place - at
                count += 1
                if count == len(proposals):
                    break
    return count


@lean_kernel
def _admit(
    reference: Octets, window: Octets, paths: Paths, tracks: Numbers, at: Int, floor: Int,
    shift: Int, ahead: Int, home: Home,
) -> None:  # fmt: skip
    """Give a diagonal its old track, or the one of least use, if it is of more use than that."""
    track = 0
    for other in range(len(tracks)):
        if tracks[other, SHIFT] == shift:
            track = other
            break
        if tracks[other, _UNTIL] < tracks[track, _UNTIL]:
            track = other
    if tracks[track, COST] < _NEVER and (
        tracks[track, SHIFT] == shift or at + ahead <= tracks[track, _UNTIL]
    ):
        return
    lowest = max(floor, at - _HISTORY, -shift)
    tracks[track, COST], tracks[track, START] = _begin(
        reference, window, paths, at, lowest, shift, home
    )
    tracks[track, SHIFT], tracks[track, _UNTIL] = shift, at + ahead


@lean_kernel
def _begin(
    reference: Octets, window: Octets, paths: Paths, at: Int, lowest: Int, shift: Int, home: Home
) -> tuple[Int, Int]:
    """The cost at `at` of the cheapest path that ends on this diagonal, and where its copy starts.

    A seed is found late, so the copy may start well before it.
    """
    best, start = cost_to_enter(paths, at, shift, home), at
    piece = paths[at, START]  # from here the copy would replace the path's last piece
    spent = passed = 0
    while passed <= _MOST_PASSED:
        is_edge = at == lowest or window[at - 1] != reference[at - 1 + shift]
        if is_edge or at == piece:
            cost = cost_to_enter(paths, at, shift, home) + spent
            if cost <= best:
                best, start = cost, at
            if at == lowest or paths[at, COST] + spent > best:
                break
        if is_edge:
            is_first = window[at] == reference[at + shift]
            spent += FIRST_DIFFERENCE if is_first else NEXT_DIFFERENCE
            passed += 1
        at -= 1
    return best, start


@inline_kernel
def _advance(
    reference: Octets, window: Octets, paths: Paths, tracks: Numbers, at: Int, home: Home
) -> None:
    """Take every track over one byte, and record the best if it beats the gap."""
    leader = -1
    best = int64(paths[at + 1, COST])
    for track in range(len(tracks)):
        cost, shift = tracks[track, COST], tracks[track, SHIFT]
        if not 0 <= at + shift < len(reference):
            cost = _NEVER
        elif reference[at + shift] != window[at]:
            is_first = reference[at + shift - 1] == window[at - 1]
            cost += FIRST_DIFFERENCE if is_first else NEXT_DIFFERENCE
            difference = int64(window[at]) - reference[at + shift] & 0xFF
            cost -= REPEAT_DISCOUNT * _has_byte(tracks[track, _RECENT], difference)
            tracks[track, _RECENT] = tracks[track, _RECENT] << 8 | difference
        elif cost > paths[at, COST] + COPY:
            anew = cost_to_enter(paths, at, shift, home)
            if anew < cost:
                cost, tracks[track, START] = anew, at
        tracks[track, COST] = cost
        if cost < best:
            best, leader = cost, track
    if leader >= 0:
        record(paths, at + 1, best, tracks[leader, START], tracks[leader, SHIFT], int64(1))
        tracks[leader, _UNTIL] = max(tracks[leader, _UNTIL], at + _GRACE)


@inline_kernel
def _has_byte(word: Int, byte: Int) -> bool:
    found = False
    for place in range(0, 64, 8):
        found |= word >> place & 0xFF == byte
    return found
