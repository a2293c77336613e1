import random

import pytest

from tests.codec.support import pull
from tests.codec.views.archives import bases, fasta, folded, plain_form, unfolded
from vtsync_codec.views import fasta as fasta_layer
from vtsync_codec.views.line_ends import converted
from vtsync_codec.views.view import View

RECORDS = {
    b"chr%d some words" % number: bases(number, 9000) + b"N" * 500 + bases(9, 777 * number).lower()
    for number in range(12)
}


@pytest.mark.parametrize("width", [1, 50, 60, 80, 4096])
@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_a_deleted_base_moves_nothing_else(width, line_end):
    title = b"chr3 some words"
    edited = RECORDS | {title: RECORDS[title][1:]}
    old, new = (plain_form(fasta(each, width, line_end), View.FASTA) for each in (RECORDS, edited))
    assert all(sequence in new for sequence in edited.values())
    assert len(old) - len(new) == 1
    assert pull(old, new).moved < 700


def test_a_copy_may_be_wrapped_in_another_way():
    old = plain_form(fasta(RECORDS, 70, b"\r\n"), View.FASTA)
    assert pull(old, plain_form(fasta(RECORDS), View.FASTA)).moved < 1500


def test_the_plain_form_does_not_depend_on_where_reads_end(monkeypatch):
    content = fasta(RECORDS)
    whole = plain_form(content, View.FASTA)
    monkeypatch.setattr(fasta_layer, "READ_SIZE", 1000)
    assert plain_form(content, View.FASTA) == whole


def test_any_lines_fold_back(monkeypatch):
    monkeypatch.setattr(fasta_layer, "READ_SIZE", 23)
    rng, pieces = random.Random(1), [b"ACGT\n", b"ACGT\r\n", b"AC", b"\n", b"\r", b">", b" ", b"\0"]
    for _ in range(1000):
        plain_form(b"".join(rng.choices(pieces, k=rng.randrange(30))), View.FASTA)


def test_text_with_no_sequence_has_nothing_to_unfold():
    assert not unfolded(b"1 2 3\n" * 99, View.FASTA).found_any
    assert unfolded(fasta(RECORDS), View.FASTA).found_any


@pytest.mark.parametrize(
    ("view", "expected"), [(View.LF, b"a\nb\n\rc\r\n\r"), (View.CRLF, b"a\r\nb\r\n\rc\r\r\n\r")]
)
def test_a_copy_gets_the_servers_line_ends(view, expected):
    copy = b"a\r\nb\n\rc\r\r\n\r"
    assert bytes(unfolded(copy, view).plain) == expected
    assert folded(copy, view) == copy


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_a_line_end_may_be_split_between_reads(line_end):
    copy = b"a\r\n\r\r\n\n\r"
    whole = b"".join(converted([copy], line_end))
    for at in range(len(copy)):
        assert b"".join(converted([copy[:at], copy[at:]], line_end)) == whole
