"""Descriptors, pipes and terminals are written to, and never replaced."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from vtsync import FileError, LimitError


@pytest.fixture(autouse=True)
def greeting(publisher):
    publisher.push("greeting", b"hello\n")


@pytest.mark.parametrize("mode", ["ab", "wb"])
def test_a_descriptor_is_written_where_it_stands(publisher, mode):
    with Path("log").open(mode, buffering=0) as log:
        number = log.fileno()
        Path("link").symlink_to(f"/dev/fd/{number}")
        Path("folder").symlink_to("/dev/fd")
        paths = [f"/dev/fd/{number}", "link", f"folder/{number}"]
        paths += [f"/proc/{each}/fd/{number}" for each in ("self", "thread-self", os.getpid())]
        for path in paths:
            log.write(b"before\n")
            publisher.pull("greeting", path)
        log.write(b"after\n")
    assert Path("log").read_bytes() == b"before\nhello\n" * len(paths) + b"after\n"


def test_a_descriptor_that_is_for_reading_keeps_its_file(publisher):
    Path("input").write_text("mine")
    with Path("input").open() as file, pytest.raises(FileError, match="/dev/fd/"):
        publisher.pull("greeting", f"/dev/fd/{file.fileno()}")
    assert Path("input").read_text() == "mine"


def test_standard_output_gets_the_content_alone(shell):
    said = shell("echo first > log; vtsync pull greeting /dev/stdout >> log")
    assert Path("log").read_text() == "first\nhello\n" and "greeting: moved" in said


def test_pipes_and_devices(publisher):
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        read = pool.submit(Path("pipe").read_bytes)
        publisher.pull("greeting", "pipe")
    assert read.result() == b"hello\n" and Path("pipe").is_fifo()
    terminal, its_device = os.openpty()
    publisher.pull("greeting", os.ttyname(its_device))
    assert os.read(terminal, 5) == b"hello"
    os.close(terminal), os.close(its_device)


def test_an_endless_sequence_is_refused_while_it_is_read(publisher, monkeypatch):
    class Endless:
        reads = 0

        def read(self, size):
            self.reads += 1
            assert self.reads < 5
            return b"A" * size

    for module in ("vtsync_codec.base.alphabet", "vtsync._local.reading"):
        monkeypatch.setattr(f"{module}.MAX_SEQUENCE_BYTES", 2 << 20)
    publisher.push("bases", "ACGT", alphabet="ACGT")
    for operation in (
        lambda: publisher.push("bases", Endless(), alphabet="ACGT"),
        lambda: publisher.pull("bases", stale=Endless()),
        lambda: publisher.sync("bases", Endless()),
    ):
        with pytest.raises(LimitError, match="A sequence is at most"):
            operation()


@pytest.mark.extended
def test_closed_and_full_streams(shell):
    said = shell("""echo text > file; vtsync push file 2>&-; vtsync ls >&-
        ! vtsync push - name <&-; ! vtsync pull file - >&-; ! vtsync pull file - >/dev/full""")
    assert "input is closed" in said and "output is closed" in said and "<stdout>: No space" in said
