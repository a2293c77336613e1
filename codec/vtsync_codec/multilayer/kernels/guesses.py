"""Tries every guess at the last two edits of a hypothesis, where nearly all guesses are made."""

import cython

from vtsync_codec.base.kinds import Octets, WritableOctets, i64, u64
from vtsync_codec.multilayer.kernels.records import Columns
from vtsync_codec.multilayer.kernels.vt import single_edit


def sift_guesses(
    text: Octets, insertions: i64, target: i64, offset: i64, modulus: i64, q: i64,
    columns: Columns, parity: u64,
) -> list[tuple[int, int]]:  # fmt: skip
    """The place and symbol of each guess that the VT decoder completes to the right parity."""
    removes: i64 = insertions > 0
    then_removes: i64 = insertions > 1
    guess: WritableOctets = bytearray(len(text) + 1 - 2 * removes)
    if columns.shape[1] != len(guess) + 1 - 2 * then_removes:
        raise ValueError("There must be a column for each symbol of the gap.")
    survivors = []
    with cython.nogil:
        for at in range(1 - removes, len(guess)):
            guess[at] = text[at - 1 + 2 * removes]
        for place in range(len(text) + 1 - removes):
            if place:
                guess[place - 1] = text[place - 1]
            for symbol in range(1 if removes else q):
                # Within a run, every place gives the same guess.
                if place and text[place - 1] == (text[place] if removes else symbol):
                    continue
                if not removes:
                    guess[place] = symbol
                at, lost = single_edit(
                    guess, 0, len(guess), then_removes, target, offset, modulus, q
                )
                if at >= 0 and _parity_of(guess, at, lost, then_removes, columns) == parity:
                    with cython.gil:
                        survivors.append((place, symbol))
    return survivors


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
@cython.boundscheck(False)  # The caller has checked the lengths, and `place` is within the guess.
def _parity_of(guess: Octets, place: i64, symbol: i64, removes: i64, columns: Columns) -> u64:
    """The parity of `guess`, once `symbol` is added or removed at `place`."""
    parity: u64 = 0
    for bit in range(len(columns)):
        for at in range(place):
            parity ^= columns[bit, at] & -(guess[at] >> bit & 1)
        if not removes:
            parity ^= columns[bit, place] & -(symbol >> bit & 1)
        for at in range(place + 1 - removes, columns.shape[1]):
            parity ^= columns[bit, at] & -(guess[at + 2 * removes - 1] >> bit & 1)
    return parity
