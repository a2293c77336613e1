"""The rules for the paths that a push or a pull leaves alone. They mean what rsync's do."""

import os
from collections.abc import Iterable

from vtsync._core.errors import InputError
from vtsync._local.system import PARTIAL_SUFFIX
from vtsync._tree.patterns import Pattern


def as_rules(exclude: object) -> list[str]:
    """A caller may pass several rules, one, or none."""
    if isinstance(exclude, Iterable) and not isinstance(exclude, str):
        rules = list(exclude)
    else:
        rules = [] if exclude is None else [exclude]
    for rule in rules:
        if not isinstance(rule, str):
            raise InputError(f"A pattern is a str, not {type(rule).__name__}.")
    return rules


class Exclusions:
    def __init__(self, rules: Iterable[str]) -> None:
        self._rules: list[tuple[Pattern, bool]] = []  # True excludes, and False includes.
        for rule in as_rules(rules):
            if rule == "!":
                self._rules.clear()
            elif rule.startswith(("- ", "+ ")):
                self._rules.append((Pattern(rule[2:]), rule[0] == "-"))
            else:
                self._rules.append((Pattern(rule), True))

    def excludes(self, path: str, *, is_folder: bool) -> bool:
        """Tell whether this very path is excluded. What a folder holds is the caller's concern."""
        if path.lower().endswith(PARTIAL_SUFFIX):
            return True
        encoded = os.fsencode(path)
        for pattern, is_exclusion in self._rules:
            if pattern.matches(encoded, is_folder=is_folder):
                return is_exclusion
        # Either guess could publish or delete a file that its owner meant to protect.
        for pattern, is_exclusion in self._rules:
            if is_exclusion and pattern.matches_in_git(encoded, is_folder=is_folder):
                short = pattern.text.replace("/**/", "/")
                raise InputError(
                    f"In rsync, the pattern {pattern.text!r} does not match {path}, and in git it "
                    f"does. Add the pattern {short!r} to exclude it, or {'+ ' + short!r} not to."
                )
        return False
