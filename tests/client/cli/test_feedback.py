"""Progress, and the map of --explain."""

import os
import pty
import sys

import pytest

from vtsync import Progress, Region
from vtsync._cli.feedback import Feedback, Timing
from vtsync._cli.text import draw_map


def test_the_map_shows_even_one_byte():
    regions = [Region(0, 1, "repaired"), Region(1, 6399, "reused"), Region(6399, 6400, "fetched")]
    legend = ". reused 6,398  ~ repaired 1  # fetched 1"
    assert draw_map(regions, 6400) == f"[~{'.' * 62}#]  {legend}"


@pytest.mark.parametrize("on_terminal", [False, True])
def test_long_work_shows_progress(monkeypatch, on_terminal):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty() if on_terminal else os.pipe()
    feedback, shown = Feedback(quiet=False, timing=Timing(0.05, 0.1)), b""
    with os.fdopen(terminal, "w") as stderr, os.fdopen(screen, "rb", 0) as screen:
        monkeypatch.setattr(sys, "stderr", stderr)
        with feedback.working("Pulling [red]x"):
            feedback.progress(Progress("writing", 25, 100))
            while b"25%" not in shown:
                shown += screen.read(4096)
    assert b"Pulling [red]x" in shown and (b"\x1b[" in shown) == on_terminal


def test_a_long_name_leaves_room_for_the_bar(monkeypatch):
    for variable, value in {"TERM": "xterm", "COLUMNS": "80"}.items():
        monkeypatch.setenv(variable, value)
    screen, terminal = pty.openpty()
    feedback, shown = Feedback(quiet=False, timing=Timing(0, 0.1)), b""
    with os.fdopen(terminal, "w") as stderr, os.fdopen(screen, "rb", 0) as screen:
        monkeypatch.setattr(sys, "stderr", stderr)
        with feedback.working(f"Pulling {'long' * 50}"):
            feedback.progress(Progress("writing", 25_000_000, 100_000_000))
            while shown.count(b"\x1b[2K") < 3:
                shown += screen.read(4096)
    assert all(part in shown.decode() for part in ("Pulling long", "━", "25%", "25 MB", "B/s"))
