"""Text as people save and print sequences: its encoding, its notation and its lines."""

import codecs
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from vtsync_codec.base.source import READ_SIZE, Source

LINE_BREAK = re.compile(r"\r\n|[\r\n\x85\u2028\u2029]")
# This finds a FASTA title. Without a line after it, it may be a sequence with a stray ">".
TITLE = re.compile(r"\A\s*(>[^\r\n]*)(?=[\r\n]\s*\S)")
# These characters separate and enclose the symbols of a list.
PUNCTUATION = ",;[](){}'\""
# This finds a separator with no value before it. Empty cells at the end of a row are only padding.
EMPTY_CELL = re.compile(r"[,;](?<![^,;\n][,;])(?=[ ]?\w)")
# This finds what else numpy, MATLAB and Octave print around the symbols.
NOTATION = re.compile(
    r"""
      \A\s*[A-Za-z]\w*(?:[ ]=(?=\s)|[ ]?=(?=\[))  # ans =
    | >>(?=\s*\Z)                               # the next prompt
    | \b\d+[x\xd7]\d+[ ]\w+[ ](?:array|row[ ]vector|column[ ]vector)\b
    | \b(?:np\.)?(?:array|matrix)(?=\()
    | \bdtype=[\w.'<|]+
    | \bnp\.\w+(?=\()                           # np.int64(1)
    | (?<=(?<![\w.])\d)(?:\.0*(?:[eE]\+0+)?|[eE]\+0+)(?![\w.])  # after the 1 of 1. or 1.0e+00
    # This counts only above a single row, since a matrix's blocks are not in its symbols' order.
    | \bColumns?[ ]\d+(?:[ ](?:through|and)[ ]\d+)?:?(?=\s*\n[^\n]*\s*(?:Column|\Z))
    """,
    re.VERBOSE,
)
# numpy prints the bits of an array of booleans as these words.
TRUTH_VALUE = re.compile(r"\b(?:np\.)?(True|False)_?\b")
# R starts each line with the place of its first value, whose digits could pass for symbols.
LINE_NUMBER = re.compile(r"^ *\[\d+\](?= +[\w\"])", re.MULTILINE)

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # This comes first, since it starts with the mark of UTF-16.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Text is cut within this many characters of a chunk's end, at a place where no notation is split.
_CUT_RANGE = 256


class TextLayout(NamedTuple):
    """How a copy's letters are set in lines, so that its repair can be set the same way."""

    title: str
    width: int  # A line has this many letters, or all of them if this is 0.
    line_break: str
    ends_with_break: bool

    def most_bytes(self, size: int) -> int:
        lines = 2 + (size // self.width if self.width else 0)
        return len(self.title.encode()) + size + lines * len(self.line_break)

    def apply(self, content: Source) -> Iterator[bytes]:
        """Tidy content in this layout, as UTF-8."""
        if self.title:
            yield (self.title + self.line_break).encode()
        rest = ""
        for text in codecs.iterdecode(map(bytes, content.chunks()), "utf-8"):
            text = rest + text
            # The last line is held back, since it may get no break.
            starts = range(0, len(text) - self.width, self.width) if self.width else range(0)
            yield "".join(text[at : at + self.width] + self.line_break for at in starts).encode()
            rest = text[len(starts) * self.width :]
            if not self.width:
                yield rest.encode()
                rest = ""
        yield (rest + self.line_break * self.ends_with_break).encode()


def usual_width(lengths: list[int]) -> int:
    """The width of wrapped lines, of which edits may have changed some, or 0 for one line."""
    counts = Counter(list(filter(None, lengths))[:-1])
    return max(counts, key=lambda length: (counts[length], length), default=0)


def find_encoding(typed: Source, *, ascii_letters: bool) -> str | None:
    """The answer is None for text that is neither marked, nor UTF-16, nor UTF-8."""
    start = bytes(next(typed.chunks(), b""))
    for mark, encoding in _MARKED_ENCODINGS:
        if start.startswith(mark):
            return encoding
    # UTF-16 without its mark has a NUL in every ASCII character. A few NULs are just damage.
    if start.count(0) > (len(start) // 4 if ascii_letters else 0):
        return "utf-16-le" if start[1::2].count(0) >= start[::2].count(0) else "utf-16-be"
    try:
        for _ in codecs.iterdecode(map(bytes, typed.chunks()), "utf-8"):
            pass
    except UnicodeDecodeError:
        return None
    return "utf-8"


def pieces(typed: Source, encoding: str) -> Iterator[str]:
    """The text, about a chunk at a time."""
    rest = ""
    for text in codecs.iterdecode(map(bytes, typed.chunks()), encoding, "replace"):
        text = rest + text
        cut = 0
        if len(text) > READ_SIZE // 4:
            earliest = len(text) - _CUT_RANGE
            ends = (text.rfind(separator, earliest) + 1 for separator in "\n ,")
            cut = next(filter(None, ends), earliest)
            yield text[:cut]
        rest = text[cut:]
    yield rest
