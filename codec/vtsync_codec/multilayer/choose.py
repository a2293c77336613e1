"""Picks a code from the length, the alphabet and the edit budget."""

from math import prod

from vtsync_codec.errors import InputError, LimitError
from vtsync_codec.multilayer.params import MAX_CONSTRAINT_LENGTH, MAX_EDITS, MAX_LENGTH, Params


def choose_params(length: int, alphabet_size: int, edits: int) -> Params:
    """A small code that repairs `edits` insertions and deletions in `length` symbols."""
    check_edits(edits)
    if length < 0 or not 2 <= alphabet_size <= 256:
        raise InputError("A code needs a length of 0 or more and an alphabet of 2 to 256 symbols.")
    if length > MAX_LENGTH:
        raise LimitError(f"The multilayer code stops at {MAX_LENGTH:,} symbols. Use the cascade.")
    width = max(2 * edits, -(-2 * length // MAX_CONSTRAINT_LENGTH), 1)
    layers = (width,) * 3
    chunk_length = max(1, -(-length // prod(layers)))
    return Params(layers=layers, chunk_length=chunk_length, alphabet_size=alphabet_size)


def check_edits(edits: int) -> None:
    if edits < 0:
        raise InputError("The number of edits cannot be negative.")
    if edits > MAX_EDITS:
        raise LimitError(
            f"The multilayer code repairs at most {MAX_EDITS} edits. For more, use the cascade: "
            "give a number of places and of new bytes."
        )
