"""Patterns for the paths that a push or a pull leaves alone, in the manner of rsync's."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from vtsync._local.partial import SUFFIX
from vtsync_codec.base.errors import InputError


class Exclusions:
    def __init__(self, patterns: Iterable[str]) -> None:
        patterns = [patterns] if isinstance(patterns, str) else patterns
        self._rules = [(_parse(pattern), pattern.endswith("/")) for pattern in patterns]

    def cover(self, path: str, *, is_folder: bool) -> bool:
        """Whether a pattern names this very path. What a folder holds is the caller's concern."""
        if path.lower().endswith(SUFFIX):
            return True
        return any(
            _matches(path.split("/"), steps)
            for steps, folders_only in self._rules
            if is_folder or not folders_only
        )


def _parse(pattern: str) -> list[str]:
    steps = [step for step in pattern.split("/") if step not in ("", ".")]
    if not steps:
        raise InputError(f"The pattern {pattern!r} names nothing. Write one like *.log or build/.")
    return steps if pattern.startswith(("/", "./")) else ["**", *steps]


def _matches(names: Sequence[str], steps: Sequence[str]) -> bool:
    if not steps:
        return not names
    if steps[0] == "**":
        return any(_matches(names[skip:], steps[1:]) for skip in range(len(names) + 1))
    return bool(names) and fnmatchcase(names[0], steps[0]) and _matches(names[1:], steps[1:])
