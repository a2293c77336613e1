# mypy: ignore-errors
"""Finds the cheapest way to make a window from copies of a reference and new bytes.

A diagonal is the shift from a place in the window to a place in the reference. A copy follows one
diagonal, and may differ from the reference here and there. The search is Viterbi's: it walks along
the window with a few diagonals at a time, keeps the cheapest path to each place, and traces the
last one back. Costs estimate the bits that the patch will spend.
"""

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.jit import kernel
from vtsync_codec.patch.seeds import LONG_SEED, SHORT_SEED, Octets, Seeds, hash_at, word_at

Numbers = NDArray[np.int64]
Paths = NDArray[np.int32]

_BIT = 8
_NEVER = 1 << 29

# The columns of `paths`. Row i describes the last piece of the cheapest path to place i.
_COST, _START, _SHIFT, _IS_COPY = range(4)
# The columns of `tracks`, where each row is a copy under way. `_UNTIL` is how far it is of use.
_UNTIL = 3

P = np.zeros(16, np.int64)
P[:] = [12 * 8, 4 * 8, 6 * 8, 4, 12 * 8, 7 * 8, 32, 8, 32, 16, 6, 8, 64, 0, 0, 0]
COPY, GAP, NEW, PRED, DIFF1, DIFF2, SURE, BACKOFF, NEAR, NEARAGE, TRACKS, HOMEC, HOMERUN = range(13)
_RECORDED = 1024


def align(
    reference: Octets, seeds: Seeds, window: Octets, shift: int, hasty: bool
) -> tuple[Numbers, int]:
    """The rows (start, stop, shift) of the copies, and the count of places that were examined.

    `shift` is the diagonal on which the window is expected to begin.
    """
    paths = np.empty((len(window) + 1, 4), np.int32)
    tracks = np.zeros((2 if hasty else P[TRACKS], 4), np.int64)
    guesses = np.zeros(1 << 18, np.uint8)
    work = _search(
        reference,
        seeds.short,
        seeds.long,
        window,
        shift,
        paths,
        tracks,
        guesses,
        np.zeros(16, np.int64),
        P,
    )
    copies = np.empty((len(window), 3), np.int64)
    return copies[: _trace(paths, copies)][::-1].copy(), work


@kernel
def _bits(distance: int) -> int:
    distance = abs(distance)
    cost = 0
    while distance:
        distance >>= 1
        cost += _BIT
    return cost + 2 * _BIT if cost else 0


@kernel
def _entry(paths: Paths, at: int, shift: int, home: int, home_end: int, p) -> int:
    """The cost of the cheapest path that starts a copy here."""
    last = paths[at, _SHIFT]
    end = (at if paths[at, _IS_COPY] else paths[at, _START]) + last
    near = min(abs(shift - last), abs(at + shift - end))
    far = min(abs(shift - home), abs(at + shift - home_end))
    return paths[at, _COST] + p[COPY] + min(_bits(near), _bits(far) + p[HOMEC])


@kernel
def _run(reference: Octets, window: Octets, at: int, shift: int, most: int) -> int:
    """How many bytes are equal from here on."""
    stop = min(at + most, len(window), len(reference) - shift) if at + shift >= 0 else at
    end = at
    while end + 8 <= stop and word_at(window, end) == word_at(reference, end + shift):
        end += 8
    while end < stop and window[end] == reference[end + shift]:
        end += 1
    return end - at


@kernel
def _price(window, at, guesses, p):
    if at < 8:
        return p[NEW]
    slot = (word_at(window, at - 8) >> 24) * 0x2545F4914F6CDD1D >> 46 & len(guesses) - 1
    hit = guesses[slot] == window[at]
    guesses[slot] = window[at]
    return p[PRED] if hit else p[NEW]


@kernel
def _search(reference, short, long, window, home, paths, tracks, guesses, found, p):
    size = len(window)
    home_end = home
    paths[0, _COST] = paths[0, _START] = paths[0, _IS_COPY] = 0
    paths[0, _SHIFT] = home
    for t in range(len(tracks)):
        tracks[t, _COST] = _NEVER
        tracks[t, _SHIFT] = home if t == 0 else -_NEVER
    gap_cost, gap_start, gap_shift = 0, 0, home
    at = floor = work = 0
    while at < size:
        shift, is_copy, start = paths[at, _SHIFT], paths[at, _IS_COPY], paths[at, _START]
        run = _run(reference, window, at, shift, size) if is_copy else 0
        if run >= p[SURE] or (run and at + run == size):
            if at + run - start >= p[HOMERUN]:
                home, home_end = shift, at + run + shift
            stop = at + run - (p[BACKOFF] if at + run < size else 0)
            cost = paths[at, _COST]
            if stop - at > _RECORDED:
                at = floor = stop - _RECORDED
            for place in range(at, stop):
                _price(window, place, guesses, p)
            for place in range(at, stop + 1):
                paths[place, _COST], paths[place, _START] = cost, start
                paths[place, _SHIFT], paths[place, _IS_COPY] = shift, 1
            at, gap_cost = stop, _NEVER
            for t in range(len(tracks)):
                if tracks[t, _SHIFT] != shift:
                    tracks[t, _COST] = _NEVER
                    if tracks[t, _UNTIL] > at - 64:
                        tracks[t, _UNTIL] = at - 1
                else:
                    tracks[t, _UNTIL] = at + p[BACKOFF]
            continue
        work += 1
        count = 0
        if at + LONG_SEED <= size:
            found[0] = long[hash_at(window, at, LONG_SEED) & len(long) - 1] - at
            found[1] = short[hash_at(window, at, SHORT_SEED) & len(short) - 1] - at
            count = 2
        if not run:
            end = (at if is_copy else start) + shift
            found[count], found[count + 1], found[count + 2] = end - at, home_end - at, home
            count += 3
            if (is_copy or at - start < p[NEARAGE]) and at + 8 <= size:
                word = word_at(window, at)
                for step in range(2, 2 * p[NEAR]):
                    place = end + (step >> 1 if step & 1 else -(step >> 1))
                    if (
                        0 <= place <= len(reference) - 8
                        and not (word_at(reference, place) ^ word) << 32
                    ):
                        found[count] = place - at
                        count += 1
                        if count == 9:
                            break
        for index in range(count):
            new = found[index]
            victim = -1
            known = False
            for t in range(len(tracks)):
                if tracks[t, _SHIFT] == new:
                    known = True
                    if tracks[t, _COST] >= _NEVER:
                        victim = t
                        known = False
                    else:
                        victim = -1
                    break
                if not (is_copy and tracks[t, _SHIFT] == shift) and (
                    victim < 0 or tracks[t, _UNTIL] < tracks[victim, _UNTIL]
                ):
                    victim = t
            if known:
                continue
            ahead = _run(reference, window, at, new, 256)
            if ahead < 3 or (
                at + ahead <= tracks[victim, _UNTIL] and tracks[victim, _SHIFT] != new
            ):
                continue
            # walk back
            best, best_start = _entry(paths, at, new, home, home_end, p), at
            place, spent = at, 0
            lowest = paths[at, _COST]
            while place > floor and place + new > 0:
                place -= 1
                if window[place] != reference[place + new]:
                    total = _entry(paths, place + 1, new, home, home_end, p) + spent
                    if total <= best:
                        best, best_start = total, place + 1
                    spent += (
                        p[DIFF1] if window[place + 1] == reference[place + 1 + new] else p[DIFF2]
                    )
                    lowest = min(lowest, paths[place + 1, _COST] + spent)
                    if paths[place, _COST] + spent > lowest + 16 * _BIT or at - place > _RECORDED:
                        break
                elif place == floor or place + new == 0 or paths[place + 1, _START] == place:
                    total = _entry(paths, place, new, home, home_end, p) + spent
                    if total <= best:
                        best, best_start = total, place
                    if spent == 0 and at - place > 64 * _RECORDED:
                        break
            tracks[victim, _COST], tracks[victim, _START] = best, best_start
            tracks[victim, _SHIFT], tracks[victim, _UNTIL] = new, at + ahead
        if is_copy and paths[at, _COST] + p[GAP] < gap_cost:
            gap_cost, gap_start, gap_shift = paths[at, _COST] + p[GAP], at, shift
        gap_cost += _price(window, at, guesses, p)
        best, leader = gap_cost, -1
        byte = window[at]
        for t in range(len(tracks)):
            place = at + tracks[t, _SHIFT]
            if not 0 <= place < len(reference):
                tracks[t, _COST] = _NEVER
                continue
            cost = tracks[t, _COST]
            if reference[place] == byte:
                if cost > paths[at, _COST] + p[COPY]:
                    entry = _entry(paths, at, tracks[t, _SHIFT], home, home_end, p)
                    if entry < cost:
                        cost, tracks[t, _START] = entry, at
            elif cost < _NEVER:
                cost += p[DIFF1] if reference[place - 1] == window[at - 1] else p[DIFF2]
            tracks[t, _COST] = cost
            if cost < best:
                best, leader = cost, t
        at += 1
        paths[at, _COST] = best
        if leader < 0:
            paths[at, _START], paths[at, _SHIFT], paths[at, _IS_COPY] = gap_start, gap_shift, 0
        else:
            paths[at, _START], paths[at, _SHIFT], paths[at, _IS_COPY] = (
                tracks[leader, _START],
                tracks[leader, _SHIFT],
                1,
            )
            tracks[leader, _UNTIL] = max(tracks[leader, _UNTIL], at + 8)
    return work


@kernel
def _trace(paths: Paths, copies: Numbers) -> int:
    at, count = len(paths) - 1, 0
    while at:
        start = paths[at, _START]
        if paths[at, _IS_COPY]:
            copies[count, 0], copies[count, 1], copies[count, 2] = start, at, paths[at, _SHIFT]
            count += 1
        at = start
    return count
