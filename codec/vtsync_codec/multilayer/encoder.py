"""Builds the message from X, in one pass."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.alphabet import Alphabet
from vtsync_codec.base.errors import InputError
from vtsync_codec.base.parallel import parallel_map
from vtsync_codec.base.source import READ_SIZE, MemorySource, Readable, Source, as_source
from vtsync_codec.multilayer.choose import check_edits
from vtsync_codec.multilayer.grid import Residual, grid_of
from vtsync_codec.multilayer.message import Message
from vtsync_codec.multilayer.params import MAX_LENGTH, Params

Symbols = NDArray[Any] | Sequence[int] | Readable


def encode(
    x: Symbols, params: Params, *, max_edits: int | None = None, digest: bool = False
) -> Message:
    """The message for `x`: a numpy array, a list, or bytes or a file with a symbol a byte.

    `max_edits` is noted in the message as the decoder's default. With `digest`, the message
    carries the SHA-256 of the symbols, one byte each, which picks X from the decoder's list.
    """
    if not isinstance(params, Params):
        raise InputError(
            f"`encode` takes the sequence and then Params, not {type(params).__name__}. "
            "`choose_params` picks them."
        )
    symbols = MemorySource(as_bytes(x, params.alphabet_size))
    return encode_symbols(symbols, params, max_edits, symbols.sha256() if digest else None)


def encode_symbols(
    symbols: Source,
    params: Params,
    max_edits: int | None,
    digest: bytes | None,
    alphabet: str | None = None,
) -> Message:
    check_edits(max_edits or 0)
    if symbols.size > (most := min(params.capacity, MAX_LENGTH)):
        raise InputError(
            f"These parameters hold {most:,} symbols, and there are {symbols.size:,}. "
            "Use longer chunks or wider layers."
        )
    grid = grid_of(params)

    def encode_page(start: int) -> tuple[Residual, int]:
        page = bytes(symbols.read(start, min(start + READ_SIZE + 1, symbols.size)))
        check_symbols(page, params.alphabet_size)
        count = min(len(page), READ_SIZE)
        parity = grid.parity.of(page, count, start) if grid.parity else 0
        return grid.negated_shares(page, count, start), parity

    sums, parity = np.zeros(len(grid.moduli), np.int64), 0
    for page_residual, page_parity in parallel_map(encode_page, range(0, symbols.size, READ_SIZE)):
        sums -= page_residual
        parity ^= page_parity
    syndromes = (sums % grid.moduli).tolist()
    return Message(
        params=params,
        length=symbols.size,
        syndromes=tuple(syndromes[each.first : each.first + each.width] for each in grid.layers),
        parity=grid.parity.split(parity) if grid.parity else (),
        max_edits=max_edits,
        digest=digest,
        alphabet=alphabet,
    )


def as_bytes(sequence: Symbols, alphabet_size: int, alphabet: str | None = None) -> bytes:
    """One byte for each symbol. With an alphabet, a file holds its letters."""
    if isinstance(sequence, bytes | bytearray):
        pass
    elif isinstance(sequence, Source | PathLike):
        source = as_source(sequence)
        sequence = typed_symbols(source, alphabet) if alphabet else bytes(source)
    else:
        try:
            array = np.asarray(sequence)
        except ValueError:  # The rows have unequal lengths.
            array = np.empty(())
        if array.ndim != 1 or (array.size and array.dtype.kind not in "biu"):
            raise InputError(
                "A sequence is bytes, a Path, or a flat list or array of whole numbers."
            )
        sequence = array.astype(np.uint8).tobytes()
        if array.dtype != np.uint8 and len(strays := array[array != array.astype(np.uint8)]):
            raise _stray_symbol(strays[0], alphabet_size)
    check_symbols(sequence, alphabet_size)
    return bytes(sequence)


def typed_symbols(text: Source, alphabet: str) -> bytes:
    letters = Alphabet(alphabet)
    return letters.to_symbols(letters.tidy(text))


def check_symbols(symbols: bytes | bytearray, alphabet_size: int) -> None:
    if alphabet_size < 256 and (strays := symbols.translate(None, bytes(range(alphabet_size)))):
        raise _stray_symbol(strays[0], alphabet_size)


def _stray_symbol(symbol: int, alphabet_size: int) -> InputError:
    return InputError(
        f"Symbol {symbol} is outside an alphabet of {alphabet_size}. "
        f"Use symbols from 0 to {alphabet_size - 1}, or a larger alphabet."
    )
