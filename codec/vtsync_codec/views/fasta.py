"""Takes the line ends out of wrapped sequences, so that an inserted base moves nothing else.

The recipe is a list of runs. A run is lines of letters of one width, of which the last may be
shorter. Titles, and whatever else is no such line, stay in the data as they are.

    varint    bytes of data before the run
    varint    2·width, plus 1 if its lines end with CRLF
    varint    its letters

The last run has no letters, and accounts for the rest of the data.
"""

import re
from collections.abc import Callable, Iterator
from itertools import groupby

from vtsync_codec.base.source import READ_SIZE, Bytes, Source
from vtsync_codec.base.spool import Spooled
from vtsync_codec.base.wire import Reader, varint

# Longer lines are taken to be whole sequences.
_WIDEST = 4096
_LINE_ENDS = b"\n", b"\r\n"
_LINES = re.compile(
    rb"^(?:(?:[A-Za-z*-]{1,%d}+\n)++|(?:[A-Za-z*-]{1,%d}+\r\n)++)" % (_WIDEST, _WIDEST), re.M
)


class _Runs:
    def __init__(self, recipe: Spooled) -> None:
        self._recipe = recipe
        self._gap = self._width = self._letters = 0
        self._is_crlf = False

    def add_gap(self, size: int) -> None:
        if size and self._letters:
            self.end_run()
        self._gap += size

    def add_lines(self, count: int, width: int, is_crlf: bool) -> None:
        if self._letters:
            fits = width == self._width or (width < self._width and count == 1)
            if not fits or is_crlf != self._is_crlf or self._letters % self._width:
                self.end_run()
        if not self._letters:
            self._width, self._is_crlf = width, is_crlf
        self._letters += count * width

    def end_run(self) -> None:
        style = 2 * self._width + self._is_crlf
        self._recipe.append(varint(self._gap) + varint(style) + varint(self._letters))
        self._gap = self._letters = 0

    def finish(self) -> None:
        if self._letters:
            self.end_run()
        self.end_run()


def unfold(
    content: Source, data: Spooled, recipe: Spooled, on_progress: Callable[[int], None]
) -> None:
    runs, start = _Runs(recipe), 0
    while start < content.size:
        text = bytes(content.read(start, min(start + READ_SIZE, content.size)))
        text, done = text[: text.rfind(b"\n") + 1] or text, 0
        for found in _LINES.finditer(text):
            runs.add_gap(found.start() - done)
            lines, is_crlf = found[0].split(), found[0].endswith(b"\r\n")
            for width, alike in groupby(map(len, lines)):
                runs.add_lines(len(list(alike)), width, is_crlf)
            data.append(b"".join([text[done : found.start()], *lines]))
            done = found.end()
        runs.add_gap(len(text) - done)
        data.append(text[done:])
        start += len(text)
        on_progress(start)
    runs.finish()


def fold(data: Reader, recipe: Reader) -> Iterator[Bytes]:
    while True:
        yield from data.chunks(recipe.varint())
        width, is_crlf = divmod(recipe.varint(2 * _WIDEST + 1), 2)
        letters, line_end = recipe.varint(), _LINE_ENDS[is_crlf]
        if not letters:
            return
        if not width:
            raise recipe.error("it holds lines of no width")
        while letters:
            text = data.take(min(letters, _WIDEST * width))
            letters -= len(text)
            lines = [text[start : start + width] for start in range(0, len(text), width)]
            yield line_end.join(lines) + line_end
