"""The records of the multilayer code's kernels, as mypy sees them."""

from typing import TypeAlias

from vtsync_codec.base.kinds import Rows

Moments: TypeAlias = tuple[int, int, int]  # A string has a sum, marks, and their moment.
Edit: TypeAlias = tuple[int, int]  # An edit has a place and a symbol.
Layer: TypeAlias = tuple[int, int, int, int]  # These are the fields of `grid.Layer`.

class OpenPart:
    """The part of a layer that the encoder is in."""

    start: int  # It starts here in the page,
    offset: int  # and here in its constraint.
    constraint: int
    before: Moments  # The page has these moments up to its start.

class Gap:
    start: int
    stop: int
    shift: int  # The gap starts this much later in Y than in X.
    segment: int  # This is the index of its windows.

class Cell:
    """A constraint and a state. Its number is constraint * states + state."""

    moves: int
    score: int  # This is the best score of a way to the end, or 0 if there is no way.
    choice: int  # This is the first cell from here on that can take an edit, or 0 if none is left.

class Arrival:
    """The best scores of arriving with edits at a state, and at least one or two edits on."""

    here: int
    one_on: int
    two_on: int

class Block:
    """The edits that were left for a block, those that it takes, and its repair."""

    deletions_left: int
    insertions_left: int
    deletions: int
    insertions: int
    place: int
    symbol: int

Layers: TypeAlias = list[Layer]  # There is room for 16 of each of these three.
OpenParts: TypeAlias = list[OpenPart]
Gaps: TypeAlias = list[Gap]
Counters: TypeAlias = list[int]  # There is room for two for each gap.
SumsBySymbol: TypeAlias = list[int]
Cells: TypeAlias = list[Cell]  # These three point to memory from `zeroed`.
Arrivals: TypeAlias = list[Arrival]
Blocks: TypeAlias = list[Block]
Columns: TypeAlias = Rows  # Its items are u64.

def zeroed(count: int, size: int) -> object: ...
def free(memory: object) -> None: ...
