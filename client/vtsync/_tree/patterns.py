"""One of rsync's patterns, as a regular expression over the bytes of a path."""

import os
import re
import string

from vtsync._core.errors import InputError

_TOKEN = re.compile(
    rb"""(?P<stars>\*+)
       | \[ (?P<negated>[!^]?+) (?P<members>\]?+ (?:\[:[^\]]*:\]|\\.|[^\]\\])*+) \]
       | \\(?P<escaped>.)
       | .""",
    re.VERBOSE | re.DOTALL,
)
_MEMBER = re.compile(
    rb"\[:(?P<name>[^\]]*):\] | \\?(?P<low>.) (?:-\\?(?P<high>.))?", re.VERBOSE | re.DOTALL
)
_GRAPHIC = string.ascii_letters + string.digits + string.punctuation
_CLASSES = {
    b"alnum": string.ascii_letters + string.digits,
    b"alpha": string.ascii_letters,
    b"blank": " \t",
    b"cntrl": "".join(map(chr, [*range(32), 127])),
    b"digit": string.digits,
    b"graph": _GRAPHIC,
    b"lower": string.ascii_lowercase,
    b"print": _GRAPHIC + " ",
    b"punct": string.punctuation,
    b"space": string.whitespace,
    b"upper": string.ascii_uppercase,
    b"xdigit": string.hexdigits,
}


class Pattern:
    def __init__(self, text: str) -> None:
        self.text = text
        steps = [step for step in os.fsencode(text).split(b"/") if step not in (b"", b".")]
        if not steps:
            raise self._error("names nothing. Write one like *.log or build/")
        body = b"/".join(steps)
        self._folders_only = text.endswith("/")
        self._covers_its_folder = body.endswith(b"***")
        # Paths are matched with a slash in front, so that `**/x` also finds an x at the top.
        anywhere = b"" if body.startswith(b"**") else b".*/"
        start = b"/" if text.startswith(("/", "./")) else anywhere
        # A backslash escapes only in a pattern that has a wildcard.
        rest = self._translate(body) if re.search(rb"[*?\[]", body) else re.escape(body)
        self._regex = re.compile(start + rest, re.DOTALL)
        loose = (start + rest).replace(b"/.*/", b"/(?:.*/)?")
        self._loose_regex = re.compile(loose, re.DOTALL) if "/**/" in text else None

    def matches(self, path: bytes, *, is_folder: bool) -> bool:
        return self._fits(self._regex, path, is_folder)

    def matches_in_git(self, path: bytes, *, is_folder: bool) -> bool:
        """Tell whether it has a `/**/`, and would match if that could stand for a single slash."""
        return bool(self._loose_regex and self._fits(self._loose_regex, path, is_folder))

    def _fits(self, regex: re.Pattern[bytes], path: bytes, is_folder: bool) -> bool:
        if self._folders_only and not is_folder:
            return False
        end = b"/" if is_folder and self._covers_its_folder else b""
        return bool(regex.fullmatch(b"/" + path + end))

    def _translate(self, body: bytes) -> bytes:
        return b"".join(map(self._translate_token, _TOKEN.finditer(body)))

    def _translate_token(self, token: re.Match[bytes]) -> bytes:
        if token["stars"]:
            return b"[^/]*" if token[0] == b"*" else b".*"
        if token["members"] is not None:
            values = self._values(token["members"])
            allowed = (set(range(256)) - values if token["negated"] else values) - {ord("/")}
            return b"[%s]" % re.escape(bytes(sorted(allowed))) if allowed else b"(?!)"
        if token[0] in (b"[", b"\\"):
            raise self._error("has a [ that is not closed, or ends in \\. Put a \\ before it")
        return b"[^/]" if token[0] == b"?" else re.escape(token["escaped"] or token[0])

    def _values(self, members: bytes) -> set[int]:
        values: set[int] = set()
        for member in _MEMBER.finditer(members):
            if member["name"] is None:
                low = ord(member["low"])
                values |= {low, *range(low, ord(member["high"] or member["low"]) + 1)}
            elif member["name"] in _CLASSES:
                values |= set(_CLASSES[member["name"]].encode())
            else:
                raise self._error("has an unknown class. Write one like [[:digit:]]")
        return values

    def _error(self, problem: str) -> InputError:
        return InputError(f"The pattern {self.text!r} {problem}.")
