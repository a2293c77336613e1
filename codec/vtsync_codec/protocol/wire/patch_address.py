"""What a patch is called. The name has no query, so it suits a cache and a folder alike."""

import re
from typing import NamedTuple, Self

from vtsync_codec.base.errors import InputError
from vtsync_codec.protocol.wire.names import parse_digest, to_base64url

_NAME = re.compile(r"([^.]*)(?:\.(0|[1-9][0-9]{0,6}))?(\.raw)?")


class PatchAddress(NamedTuple):
    base: bytes
    target: bytes
    # With a part, the digests are of two listings, and the patch is of some of their files.
    part: int | None = None
    raw: bool = False  # whether it must do without a view

    @property
    def suffix(self) -> str:
        return ("" if self.part is None else f".{self.part}") + (".raw" if self.raw else "")

    @property
    def path(self) -> str:
        return f"/v1/patches/{to_base64url(self.base)}/{to_base64url(self.target)}{self.suffix}"

    @classmethod
    def parse(cls, base: str, target: str) -> Self:
        """The arguments are the last two segments of its path."""
        if not (name := _NAME.fullmatch(target)):
            raise InputError("A patch is named by two digests: BASE/TARGET[.PART][.raw].")
        part = None if name[2] is None else int(name[2])
        return cls(parse_digest(base), parse_digest(name[1]), part, bool(name[3]))
