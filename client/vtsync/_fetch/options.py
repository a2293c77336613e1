"""What a caller asks of a pull or a push, beyond the name and the content."""

from collections.abc import Sequence
from dataclasses import dataclass

from vtsync._core.arguments import check_count
from vtsync._local.reading import Content


@dataclass(frozen=True, kw_only=True)
class PullOptions:
    stale: "Content | None"  # to repair from, in place of the destination
    dry_run: bool
    delete: bool
    max_delete: int | None
    exclude: Sequence[str]
    write_device: bool

    def __post_init__(self) -> None:
        check_count("max_delete", self.max_delete or 0)


@dataclass(frozen=True, kw_only=True)
class PushOptions:
    alphabet: str | None
    dry_run: bool
    max_delete: int | None
    exclude: Sequence[str]
    raw: bool  # whether to do without views

    def __post_init__(self) -> None:
        check_count("max_delete", self.max_delete or 0)

    @property
    def needs_review(self) -> bool:
        """Whether the listing that the push would replace is worth fetching first."""
        return self.dry_run or self.max_delete is not None
