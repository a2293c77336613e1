"""The release's exports, commands, exit codes and routes stay. surface.py records a new one."""

from pathlib import Path

import pytest

from tests.promises.surface import breaks, describe, signature_facts


def test_nothing_that_was_released_has_gone_or_changed():
    released = set(Path(__file__).with_name("surface.txt").read_text().splitlines())
    assert "vtsync pull: takes --delete as a flag" in released
    assert breaks(released, describe()) == []


@pytest.mark.parametrize(
    ("today", "is_a_break"),
    [
        (lambda name, path=None, *, delete=False, at=None: 0, False),
        (lambda name="", path=None, delete=False: 0, False),
        (lambda name, path=None: 0, True),
        (lambda name, at=None, path=None, *, delete=False: 0, True),
        (lambda name, *, path=None, delete=False: 0, True),
        (lambda name, path, *, delete=False: 0, True),
        (lambda name, path=None, *, delete=False, at: 0, True),
        (lambda name, path=None, *, delete=True: 0, True),
        (lambda key, path=None, *, delete=False: 0, True),
    ],
)
def test_additions_pass_and_changes_fail(today, is_a_break):
    def released(name, path=None, *, delete=False): ...

    before, after = ({f"pull: {fact}" for fact in signature_facts(f)} for f in (released, today))
    assert bool(breaks(before, after)) == is_a_break
