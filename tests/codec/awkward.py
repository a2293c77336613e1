"""Pairs on which simple matchers go wrong or quadratic. Each is built at any size."""

import random

from tests.codec.support import prose


def _edited(new):
    third = len(new) // 3
    return new[:third] + b"some extra bytes" + new[third : 2 * third] + new[2 * third + 37 :], new


def _thue_morse(size):
    word = b"a"
    while len(word) < size:
        word += word.translate(bytes.maketrans(b"ab", b"ba"))
    return word[:size]


def _records(size):
    return random.Random(0).randbytes(100) * (size // 100)


def _noise(size):
    return random.Random(1).randbytes(size)


def _text(size):
    return prose(random.Random(2), size)


PAIRS = {
    "append": lambda n: (_noise(n)[:-100], _noise(n)),
    "prepend": lambda n: (_noise(n)[100:], _noise(n)),
    "truncation": lambda n: (_noise(n), _noise(n)[: n // 3]),
    "beheading": lambda n: (_noise(n), _noise(n)[n // 3 :]),
    "halves swapped": lambda n: (_noise(n)[n // 2 + 5 :] + _noise(n)[: n // 2 + 5], _noise(n)),
    "doubled": lambda n: (_noise(n // 2 + 3), _noise(n // 2 + 3) * 2),
    "zeros": lambda n: _edited(bytes(n)),
    "zeros that gain bytes": lambda n: _edited(bytes(n))[::-1],
    "short period": lambda n: _edited(b"abcdefg" * (n // 7)),
    "short period that gains bytes": lambda n: _edited(b"abcdefg" * (n // 7))[::-1],
    "Thue-Morse": lambda n: _edited(_thue_morse(n)),
    "identical records": lambda n: _edited(_records(n)),
    "text": lambda n: _edited(_text(n)),
}
