"""The options of `vtsync encode` that choose a code."""

import re
from enum import StrEnum
from math import prod
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from vtsync_codec.errors import InputError

if TYPE_CHECKING:
    from vtsync_codec import Params


class ParityKind(StrEnum):
    REED_SOLOMON = "reed-solomon"
    RANDOM_BINARY = "random-binary"


Edits = Annotated[
    int | None,
    typer.Option(min=0, metavar="K", help="Multilayer: single symbols inserted or deleted."),
]
Places = Annotated[
    int | None, typer.Option(min=0, metavar="K", help="Cascade: places where a copy may differ.")
]
NewBytes = Annotated[
    int | None, typer.Option(min=0, metavar="B", help="With --places: bytes that it may lack.")
]
Layers = Annotated[
    str | None,
    typer.Option(metavar="L1,L2,...", help="With --edits, a code of your own: its layers' widths."),
]
ChunkLength = Annotated[
    int | None, typer.Option(metavar="N", help="With --layers. Default: the least that fits.")
]
AlphabetSize = Annotated[
    int | None, typer.Option(metavar="Q", help="With --layers, if every byte is below Q.")
]
Parity = Annotated[ParityKind | None, typer.Option(help="With --layers and --checks.")]
Checks = Annotated[int | None, typer.Option(metavar="N", help="The number of parity checks.")]
Seed = Annotated[int | None, typer.Option(metavar="S", help="Of random binary parity.")]


class ExpertCode(NamedTuple):
    layers: str | None
    chunk_length: int | None
    alphabet_size: int | None
    parity: ParityKind | None
    checks: int | None
    seed: int | None

    def params(self, length: int, alphabet: str | None) -> "Params | None":
        """None leaves the choice to the codec."""
        if all(option is None for option in self):
            return None
        if not re.fullmatch("[1-9][0-9]{0,8}(,[1-9][0-9]{0,8})*", self.layers or ""):
            raise InputError("A code of your own needs its layers. Write them as --layers 5,3.")

        from pydantic import ValidationError

        from vtsync_codec import Params, RandomBinary, ReedSolomon
        from vtsync_codec.multilayer.message import first_problem

        layers = tuple(map(int, str(self.layers).split(",")))
        fields: dict[str, object] = {
            "layers": layers,
            "chunk_length": max(-(-length // prod(layers)), 1),
            "alphabet_size": len(alphabet) if alphabet else 256,
        }
        fields |= self._given("chunk_length", "alphabet_size")
        try:
            if self.parity:
                parity = ReedSolomon if self.parity is ParityKind.REED_SOLOMON else RandomBinary
                fields["parity"] = parity.model_validate(self._given("checks", "seed"))
            elif self._given("checks", "seed"):
                raise InputError("--checks and --seed describe a parity. Choose it with --parity.")
            return Params.model_validate(fields)
        except ValidationError as error:
            raise InputError(f"These options make no code: {first_problem(error)}.") from None

    def _given(self, *names: str) -> dict[str, object]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}
