"""Sequences typed as text, such as bits or bases.

A sequence's content is its letters in UTF-8 and nothing else. That is what is stored, digested
and written. The multilayer code works on its symbols: each letter's place in the alphabet.
"""

import codecs
import re

from vtsync_codec.base.errors import InputError, LimitError
from vtsync_codec.base.source import Bytes, Source

# A sequence is tidied in memory. Larger data goes as opaque bytes, which stream.
MAX_SEQUENCE_BYTES = 64 << 20

# White space, zero-width marks, a byte-order mark anywhere, and the DOS end-of-file mark.
_LAYOUT = (
    "\t\n\v\f\r\x1a\x1c\x1d\x1e\x1f \x85\xa0\u1680\u2028\u2029\u202f\u205f\u2060\u3000\ufeff"
    + "".join(map(chr, range(0x2000, 0x2010)))
)
_LINE_BREAK = re.compile(r"\r\n|[\r\n\x85\u2028\u2029]")
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_sequence(source: Source) -> Bytes:
    """All of a source that is to be taken as a sequence."""
    if source.size > MAX_SEQUENCE_BYTES:
        raise LimitError(
            f"A sequence is at most {MAX_SEQUENCE_BYTES:,} bytes of text. "
            "Give no alphabet for a larger one."
        )
    return source.read(0, source.size)


class Alphabet:
    def __init__(self, letters: str) -> None:
        if not 2 <= len(letters) <= 256 or len(set(letters)) < len(letters):
            raise InputError("An alphabet is 2 to 256 different characters, such as 01 or ACGT.")
        if not letters.isprintable() or set(letters) & set(_LAYOUT):
            raise InputError("An alphabet cannot hold spaces or control characters. Remove them.")
        self.letters = letters
        # Case counts only for a letter that the alphabet holds in both cases.
        other_cases = {
            other: letter
            for letter in letters
            for other in (letter.lower(), letter.upper())
            if len(other) == 1 and other not in letters
        }
        self._tidied = str.maketrans(other_cases | dict.fromkeys(_LAYOUT))
        self._foreign = re.compile(f"[^{re.escape(letters + ''.join(other_cases) + _LAYOUT)}]")

    def __len__(self) -> int:
        return len(self.letters)

    def tidy(self, typed: Bytes) -> bytes:
        """The content of a sequence, from text as someone saved it."""
        text = self._decode(bytes(typed))
        if foreign := self._foreign.search(text):
            lines = _LINE_BREAK.split(text[: foreign.start()])
            raise InputError(
                f"Line {len(lines)}, column {len(lines[-1]) + 1}: {foreign.group()!r} is not in "
                f"the alphabet {self.letters}. Remove it, or use an alphabet that has it."
            )
        return text.translate(self._tidied).encode()

    def to_symbols(self, content: Bytes) -> bytes:
        """One byte per letter of tidy content."""
        places = {ord(letter): place for place, letter in enumerate(self.letters)}
        return str(content, "utf-8").translate(places).encode("latin-1")

    def to_content(self, symbols: Bytes) -> bytes:
        if stray := bytes(symbols).translate(None, bytes(range(len(self)))):
            raise InputError(
                f"Symbol {stray[0]} has no letter in the alphabet {self.letters}. "
                f"Use symbols from 0 to {len(self) - 1}."
            )
        return str(symbols, "latin-1").translate(dict(enumerate(self.letters))).encode()

    def _decode(self, typed: bytes) -> str:
        for mark, encoding in _MARKED_ENCODINGS:
            if typed.startswith(mark):
                return typed.decode(encoding, "replace")
        # UTF-16 without its mark has a NUL in every ASCII character. A few NULs are just damage.
        if typed.count(0) > (len(typed) // 4 if self.letters.isascii() else 0):
            little_endian = typed[1::2].count(0) >= typed[::2].count(0)
            return typed.decode("utf-16-le" if little_endian else "utf-16-be", "replace")
        try:
            return typed.decode()
        except UnicodeDecodeError:
            if not self.letters.isascii():
                raise InputError("The text is in an unknown code page. Save it as UTF-8.") from None
            return typed.decode("cp1252", "replace")  # code pages agree on ASCII letters
