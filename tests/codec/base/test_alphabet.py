import sys

import pytest

from vtsync_codec import InputError
from vtsync_codec.base.alphabet import Alphabet

DNA = Alphabet("ACGT")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    "typed", ["ACGTTA", "acgT tA\n", "AC\r\nGT\rT\xa0A\x1a", "\t a c g t t a "]
)
def test_how_it_was_saved_makes_no_difference(typed, encoding):
    assert DNA.tidy(typed.encode(encoding)) == b"ACGTTA"


def test_all_white_space_is_layout():
    spaces = "".join(filter(str.isspace, map(chr, range(sys.maxunicode))))
    assert DNA.tidy(f"\ufeffA{spaces}\u200b\ufeffC".encode()) == b"AC"


@pytest.mark.parametrize(
    ("typed", "report"),
    [
        (b"ACGT\r\nAC N", "Line 2, column 4: 'N'"),
        ("A\rC\n\n é".encode("utf-16"), "Line 4, column 2: 'é'"),
        ("Aé".encode("utf-8-sig"), "Line 1, column 2: 'é'"),
        (b"ACGTAC\0GT", r"Line 1, column 7: '\\x00'"),
    ],
)
def test_a_foreign_character_is_reported_with_its_place(typed, report):
    with pytest.raises(InputError, match=report):
        DNA.tidy(typed)


def test_case_counts_only_where_the_alphabet_has_both():
    assert Alphabet("aAb").tidy(b"AaBb") == b"Aabb"


@pytest.mark.parametrize("letters", ["01", "]^-\\", "жщ", "".join(map(chr, range(0x4E00, 0x4F00)))])
def test_symbols_and_letters_correspond(letters):
    alphabet, symbols = Alphabet(letters), bytes(range(len(letters)))
    assert alphabet.to_content(symbols) == alphabet.tidy(letters.encode("utf-16"))
    assert alphabet.to_symbols(letters.encode()) == symbols


def test_what_cannot_be_read_is_not_guessed():
    with pytest.raises(InputError, match="code page"):
        Alphabet("жщ").tidy("жщ".encode("cp1251"))
    with pytest.raises(InputError, match="Symbol 4"):
        DNA.to_content(b"\0\4")


@pytest.mark.parametrize("letters", ["", "0", "010", "0 1", "0\x001", "0\u200b"])
def test_unusable_alphabets(letters):
    with pytest.raises(InputError):
        Alphabet(letters)
