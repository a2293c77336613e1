import io
import sys
import tracemalloc

import numpy as np
import pytest

from vtsync_codec import InputError
from vtsync_codec.base.alphabet import Alphabet
from vtsync_codec.base.source import MemorySource

DNA = Alphabet("ACGT")
BITS = Alphabet("01")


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


def printed_forms(bits):
    saved = io.StringIO()
    np.savetxt(saved, bits)
    with np.printoptions(threshold=sys.maxsize):
        arrays = (bits, *(bits.astype(kind) for kind in (np.uint8, float, str, bool)))
        yield from (show(array) for array in arrays for show in (str, repr))
    yield from (str(bits.tolist()), str(list(bits)), saved.getvalue())
    yield ",".join(f"{bit:.0E}" for bit in bits)
    yield from (separator.join(map(str, bits)) for separator in (",", ", ", ";", "\t"))
    yield f"x =\n\n  1\xd7{len(bits)} logical array\n\n" + "".join(
        f"  Columns {at + 1} through {at + 13}\n\n   {'   '.join(map(str, bits[at : at + 13]))}\n\n"
        for at in range(0, len(bits), 13)
    )
    yield from (f"x={bits.tolist()}';\n>> ", str(list(bits > 0)), f"matrix([{bits.tolist()}])")
    yield "".join(
        f"[{at + 1}] {' '.join(map(str, bits[at : at + 10]))}\n" for at in range(0, len(bits), 10)
    )
    yield f">sample 01, run 10\r\n{''.join(map(str, bits))}\r\n"


@pytest.mark.parametrize("chunk", [1 << 20, 1201])
def test_what_numpy_and_matlab_print_reads_like_clean_text(monkeypatch, chunk):
    for module in ("source", "typed_text"):
        monkeypatch.setattr(f"vtsync_codec.base.{module}.READ_SIZE", chunk)
    bits = np.random.default_rng(1).integers(0, 2, 2600)
    for text in printed_forms(bits):
        assert BITS.tidy(text.encode()) == BITS.to_content(bits.astype(np.uint8).data), text[:60]
    with pytest.raises(InputError, match="Line 901, column 2001: '2'"):
        BITS.tidy(b"0101\r\n" * 900 + b"0" * 2000 + b"2")


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        (">one\n01\n>two\n10", "Line 3.*one record.*drop --alphabet"),
        ("01N0", "drop --alphabet"),
        (">0101", "'>'"),
        ("0.1 1.0", r"'\.'"),
        ("0,1,,\n1,,0", "Line 2, column 3: a value is missing"),
        ("[0 -1 1]", "'-'"),
        (str(np.zeros(2000, int)), "shortened"),
        ("  Columns 1 through 2\n\n 0 1\n 1 1\n\n  Column 3\n\n 0\n 0\n", "'C'"),
    ],
)
def test_what_would_lose_or_reorder_symbols_is_refused(typed, words):
    with pytest.raises(InputError, match=words) as refusal:
        BITS.tidy(typed.encode())
    assert "remove" not in str(refusal.value).lower()


def test_notation_that_is_in_the_alphabet_is_content():
    assert Alphabet("01,>[").tidy(b">0\n[0,1]") == b">0[0,1"


@pytest.mark.parametrize(
    ("typed", "repaired"),
    [
        ("ACG\nTAC\nG\n", "AAA\nCCC\nGG\n"),
        ("ACGTA\r\nACGT\r\nACGT\r\nA", "AAAC\r\nCCGG"),
        (">a title\nACGT\n", ">a title\nAAACCCGG\n"),
        (">t\nAC\nGT\nA\n", ">t\nAA\nAC\nCC\nGG\n"),
    ],
)
def test_a_repair_is_laid_out_like_the_copy(typed, repaired):
    layout = DNA.layout_of(MemorySource(typed.encode()))
    assert b"".join(layout.apply(MemorySource(b"AAACCCGG"))) == repaired.encode()


def test_a_single_line_has_no_layout_to_keep():
    assert DNA.layout_of(MemorySource(b"A C G T\n\n")) is None


def test_tidying_holds_little_more_than_its_result():
    typed = "\ufeff".encode() + b"ACGTacgt\n" * (2 << 20)
    tracemalloc.start()
    try:
        content = DNA.tidy(typed)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert len(content) == 16 << 20 and peak < len(content) + (10 << 20)
