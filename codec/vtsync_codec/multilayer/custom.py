"""A code of one's own, from the flat options of a command line or a query string."""

import re
from math import prod

from pydantic import ValidationError

from vtsync_codec.base.errors import InputError
from vtsync_codec.multilayer.message import first_problem
from vtsync_codec.multilayer.params import Params, RandomBinary, ReedSolomon

LAYERS_PATTERN = "^[1-9][0-9]{0,8}(,[1-9][0-9]{0,8})*$"


def custom_params(
    length: int,
    alphabet: str | None,
    *,
    layers: str | None,
    chunk_length: int | None,
    alphabet_size: int | None,
    parity: str | None,
    checks: int | None,
    seed: int | None,
) -> Params:
    """By default, chunks are the shortest that fit, and symbols are the letters or else bytes."""
    if layers is None or not re.fullmatch(LAYERS_PATTERN, layers):
        raise InputError("A code of your own needs its layers. Write them as --layers 5,3.")
    widths = tuple(map(int, layers.split(",")))
    details = _given(checks=checks, seed=seed)
    if details and not parity:
        raise InputError("Checks and a seed describe a parity. Choose the parity too.")
    fields = {
        "layers": widths,
        "chunk_length": max(-(-length // prod(widths)), 1),
        "alphabet_size": len(alphabet) if alphabet else 256,
        **_given(chunk_length=chunk_length, alphabet_size=alphabet_size),
    }
    try:
        if parity:
            kind = ReedSolomon if parity == "reed-solomon" else RandomBinary
            fields["parity"] = kind.model_validate(details)
        return Params.model_validate(fields)
    except ValidationError as error:
        raise InputError(f"These parameters make no code: {first_problem(error)}.") from None


def _given(**options: int | None) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}
