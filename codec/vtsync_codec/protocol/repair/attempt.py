"""One try at an object's content. No method is trusted: the caller judges each by SHA-256."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from vtsync_codec.base.errors import LimitError
from vtsync_codec.base.source import Bytes

Method = Literal["current", "patch", "multilayer", "cascade", "full"]
Origin = Literal["reused", "repaired", "fetched"]
# This sends a query and returns the reply. It refuses a reply that is longer than the given limit.
Send = Callable[[bytes, int], bytes]
# This takes a sentence about what was just done, for `--explain`.
Report = Callable[[str], None]


class ReplyTooLongError(LimitError):
    """`Send` raises this for a reply that the link keeps cutting. A shorter one may get through."""


class Region(NamedTuple):
    """A stretch of the new content, and where it came from."""

    start: int
    stop: int
    origin: Origin


class Attempt(NamedTuple):
    method: Method
    chunks: Callable[[int], Iterable[Bytes]]  # the content, from an offset on
    regions: Sequence[Region]  # complete once the chunks have been drawn


def one_region(size: int, origin: Origin) -> tuple[Region, ...]:
    return (Region(0, size, origin),) if size else ()
