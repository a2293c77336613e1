"""Picks a code from the length, the alphabet and the edit budget.

The first layer is wide enough to leave most edits alone in their block, and the second parts most
of the rest. Only neighbouring edits get further, so the layers below are narrow, which costs the
fewest bits. They end in chunks short enough for parity to restore a burst.
"""

from math import prod

from vtsync_codec.base.errors import InputError, LimitError
from vtsync_codec.multilayer.params import (
    MAX_CONSTRAINT_LENGTH,
    MAX_EDITS,
    MAX_LENGTH,
    MAX_PARITY_BITS,
    Params,
    RandomBinary,
)

# Short chunks and parity make a pass ten times slower. Longer content does without them.
MAX_BURST_LENGTH = 32 << 20

_CHUNK_LENGTH = 8
# In a narrower layer a few edits touch every constraint, and nothing is left to prune with.
_NARROWEST_LOWER, _WIDEST_LOWER = 5, 8
# Keeps the final list at one sequence nearly always, even where syndromes are a few bits long.
_CHECKS_PER_EDIT = 6
# Without parity, two edits in one chunk defeat the code. That happens once in this many copies.
_ODDS = 2000


def choose_params(length: int, alphabet_size: int, edits: int) -> Params:
    """A small code that repairs `edits` insertions and deletions in `length` symbols."""
    check_edits(edits)
    if length < 0 or not 2 <= alphabet_size <= 256:
        raise InputError("A code needs a length of 0 or more and an alphabet of 2 to 256 symbols.")
    if length > MAX_LENGTH:
        raise LimitError(f"The multilayer code stops at {MAX_LENGTH:,} symbols. Use the cascade.")
    if edits <= 1:
        return fit_params((_narrowest(length),), length, alphabet_size)
    if length > MAX_BURST_LENGTH:
        return fit_params(_long_layers(length, edits), length, alphabet_size)

    bits = (alphabet_size - 1).bit_length()
    # Peeling takes a lone edit at either end of a burst, so each end needs two to erase a chunk.
    erased_chunks = 2 + (edits - 4) // _CHUNK_LENGTH
    # The few bits short of whole chunks are guessed, and save the encoder a word of arithmetic.
    checks = max(erased_chunks * _CHUNK_LENGTH * bits - bits + 1, _CHECKS_PER_EDIT * edits)
    code = fit_params(_short_layers(length, edits), length, alphabet_size, checks)
    if length * bits + _CHECKS_PER_EDIT < min(code.bit_length, MAX_PARITY_BITS):
        # So short that parity for all of it is the smaller message.
        return fit_params((1,), length, alphabet_size, length * bits + _CHECKS_PER_EDIT)
    return code


def fit_params(layers: tuple[int, ...], length: int, alphabet_size: int, checks: int = 0) -> Params:
    """These layers over the shortest chunks that hold `length` symbols, with random parity."""
    return Params(
        layers=layers,
        chunk_length=max(-(-length // prod(layers)), 1),
        alphabet_size=alphabet_size,
        parity=RandomBinary(checks=checks) if checks else None,
    )


def check_edits(edits: int) -> None:
    if edits < 0:
        raise InputError("The number of edits cannot be negative.")
    if edits > MAX_EDITS:
        raise LimitError(
            f"The multilayer code repairs at most {MAX_EDITS} edits. For more, use the cascade: "
            "give a number of places and of new bytes."
        )


def _blocks(edits: int) -> int:
    """The search grows with the pairs of edits that share a block, so they are held to a few."""
    return max(2 * edits, edits * edits // 6)


def _short_layers(length: int, edits: int) -> tuple[int, ...]:
    chunks = max(-(-length // _CHUNK_LENGTH), 1)
    upper = _blocks(edits), min(max(edits, 4), 16)
    if chunks <= prod(upper):
        return upper
    if chunks <= 2 * prod(upper):
        return upper[0], -(-chunks // upper[0])
    parts = -(-chunks // prod(upper))
    lower = (parts,) if parts <= 2 * _WIDEST_LOWER else _even_layers(parts, _WIDEST_LOWER)
    return upper + tuple(max(width, _NARROWEST_LOWER) for width in lower)


def _long_layers(length: int, edits: int) -> tuple[int, ...]:
    """More blocks here also let a decoder rule a copy out after reading a smaller share of it."""
    least = _narrowest(length)
    upper = max(2 * _blocks(edits), least), max(12, least)
    chunks = _ODDS * edits * (edits - 1) // 2
    lower = _even_layers(-(-chunks // prod(upper)), 12)
    return upper + tuple(max(width, least) for width in lower) if least <= 12 else upper


def _even_layers(parts: int, widest: int) -> tuple[int, ...]:
    """The fewest layers with at least so many parts in all, each as narrow as it can be."""
    widths: list[int] = []
    while prod(widths) < parts:
        widths.append(widest)
    for index in list(range(len(widths))) * widest:
        if prod(widths) // widths[index] * (widths[index] - 1) >= parts:
            widths[index] -= 1
    return tuple(sorted(widths, reverse=True))


def _narrowest(length: int) -> int:
    """The narrowest layer whose constraints are not too long, with room for a grid's slack."""
    return 2 * length // MAX_CONSTRAINT_LENGTH + 1
