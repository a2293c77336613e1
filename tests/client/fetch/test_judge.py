"""The judge takes the first attempt with the right SHA-256, whatever the sink."""

import io
from hashlib import sha256

import pytest

from vtsync import FormatError
from vtsync._core.errors import MismatchError
from vtsync._core.tracker import Tracker
from vtsync._fetch.judge import first_that_matches, into_files, into_writer
from vtsync._local.writer import HashingWriter
from vtsync_codec.protocol.repair.attempt import Attempt
from vtsync_codec.protocol.wire.listing import Entry, EntryKind

CONTENT = b"onetwo"


def attempt(method, content):
    return Attempt(method, lambda start: [content[start:]], ())


def damaged(method):
    def chunks(start):
        raise FormatError("It is damaged.")

    return Attempt(method, chunks, ())


def judge(attempts, file):
    tracker = Tracker()
    meter = tracker.meter("writing", len(CONTENT))
    sink = into_writer(HashingWriter(file), sha256(CONTENT).digest(), meter, tracker)
    return first_that_matches(attempts, sink, tracker).method


@pytest.mark.parametrize("left_over", [b"", b"one", b"bad"])
def test_wrong_and_damaged_attempts_are_passed_over_and_later_ones_are_not_drawn(left_over):
    wrong, right = attempt("multilayer", b"onetoo"), attempt("cascade", CONTENT)
    attempts = iter([damaged("patch"), wrong, right, download := attempt("full", CONTENT)])
    assert judge(attempts, file := io.BytesIO(left_over)) == "cascade"
    assert (file.getvalue(), list(attempts)) == (CONTENT, [download])


def test_a_wrong_start_from_an_earlier_try_does_not_spoil_a_right_attempt():
    assert judge([attempt("full", CONTENT)], file := io.BytesIO(b"bad")) == "full"
    assert file.getvalue() == CONTENT


@pytest.mark.parametrize(
    ("whole", "error"), [(attempt("full", b"wrong"), MismatchError), (damaged("full"), FormatError)]
)
def test_nothing_follows_an_attempt_at_the_whole_content(whole, error):
    with pytest.raises(FormatError) as raised:
        judge([whole, attempt("cascade", CONTENT)], io.BytesIO())
    assert raised.type is error


def test_a_bundle_keeps_each_file_from_the_first_attempt_that_has_it_right():
    def keep(file, content, method):
        staged[file.path] = content, method

    files = [Entry(n, EntryKind.FILE, 3, sha256(n.encode()).digest()) for n in ("one", "two")]
    staged = {}
    sink = into_files(files, lambda file: file.path not in staged, keep)
    attempts = [attempt("cascade", b"one???"), attempt("full", b"???two")]
    assert first_that_matches(attempts, sink, Tracker()).method == "full"
    assert staged == {"one": (b"one", "cascade"), "two": (b"two", "full")}
