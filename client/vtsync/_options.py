"""What a caller asks of a pull or a push, beyond the name and the content."""

from collections.abc import Sequence
from dataclasses import dataclass

from vtsync._local.reading import Content


@dataclass(frozen=True, kw_only=True)
class PullOptions:
    stale: "Content | None"  # to repair from, in place of the destination
    dry_run: bool
    delete: bool
    max_delete: int | None
    exclude: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class PushOptions:
    alphabet: str | None
    dry_run: bool
    exclude: Sequence[str]
