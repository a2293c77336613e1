"""A hypothesis about X: the stale copy Y, and the few places where X differs from it."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple, Protocol

from vtsync_codec.multilayer.grid import Residual


class Text(Protocol):
    """Symbols that can be sliced: bytes, or a view of a source."""

    def __getitem__(self, span: slice, /) -> bytes: ...


class Splice(NamedTuple):
    """X[start:stop] stands where Y has Y[y_start:y_stop].

    A splice with edits is a gap: its part of X is unknown, but for the number of symbols that were
    deleted from it and inserted into it. A splice without is a fix, and `text` is its part of X.
    Once some of a gap's edits are guessed, its `text` is Y's with those undone.
    """

    start: int
    stop: int
    y_start: int
    y_stop: int
    deletions: int = 0
    insertions: int = 0
    text: bytes | None = None

    def read(self, y: Text) -> bytes:
        """The symbols that the splice has now."""
        return y[self.y_start : self.y_stop] if self.text is None else self.text

    def fixed(self, text: bytes) -> "Splice":
        return Splice(self.start, self.stop, self.y_start, self.y_stop, 0, 0, text)


Splices = tuple[Splice, ...]

# This builds a splice from all seven fields in half the time, for the search's two busiest lines.
new_splice: Callable[[tuple[int, int, int, int, int, int, bytes | None]], Splice] = partial(
    tuple.__new__, Splice
)


class Hypothesis:
    """Outside its splices, a hypothesis takes X to equal Y."""

    __slots__ = ("fixes", "gaps", "residual")

    def __init__(self, fixes: Splices, gaps: Splices, residual: Residual | None = None) -> None:
        self.fixes = fixes
        self.gaps = gaps
        self.residual = residual  # `Problem.residual` fills this in.

    def splices(self) -> list[Splice]:
        return sorted(self.fixes + self.gaps)

    def whole(self, y: bytes) -> bytes:
        """All of X with zeros in the gaps, for a copy that is held in memory."""
        pieces: list[bytes] = []
        at = 0
        for start, stop, y_start, y_stop, deletions, insertions, text in sorted(
            self.fixes + self.gaps
        ):
            if deletions or insertions or text is None:
                text = bytes(stop - start)
            pieces += y[at:y_start], text
            at = y_stop
        return b"".join(pieces) + y[at:]


def render(y: Text, splices: Iterable[Splice], start: int, stop: int, shift: int = 0) -> bytes:
    """X[start:stop] with zeros in the gaps. Before the first splice, Y is `shift` symbols ahead."""
    pieces = []
    for first, last, _, y_stop, deletions, insertions, text in splices:
        if first >= stop:
            break
        if first > start:
            pieces.append(y[start + shift : first + shift])
            start = first
        if last > start:
            end = last if last < stop else stop
            if text is None or deletions or insertions:
                pieces.append(bytes(end - start))
            else:
                pieces.append(text[start - first : end - first])
            start = end
        shift = y_stop - last
    if start < stop:
        pieces.append(y[start + shift : stop + shift])
    return b"".join(pieces)
