"""What a pull needs of the other side, which is a server or a static site."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol

from vtsync._core.errors import NotFoundError
from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.protocol.repair.attempt import Attempt
from vtsync_codec.protocol.wire.listing import Entry
from vtsync_codec.protocol.wire.opening import Opening

# Gives a patch from its start, each time that it is called. Drawing it may raise `NoPatchError`.
OpenPatch = Callable[[], Iterable[Bytes]]


class NoPatchError(NotFoundError):
    """The other side has no such patch, so the copy is repaired without one."""


class Remote(Protocol):
    """Made for the opening of one name. For a tree, that is the opening of its listing."""

    # The only bundles that it has of the tree's small files. None if it makes any that is asked.
    fixed_bundles: Sequence[Sequence[Entry]] | None

    def patch(self, opening: Opening, have: bytes) -> OpenPatch | None:
        """The patch that the opening offers to a copy with this digest, if it offers one."""

    def repairs(self, opening: Opening, stale: Source) -> Iterator[Attempt]:
        """The attempts that reuse an unknown copy, cheapest first. Neither content is empty."""

    def download(self, opening: Opening, start: int) -> Iterable[Bytes]:
        """The content from `start` on."""

    def part_patch(self, old_listing: bytes, part: int) -> OpenPatch | None:
        """The patch of one part of the tree's files, unless it is known that there is none."""

    def open_file(self, entry: Entry, copy_size: int) -> Opening:
        """The opening of a file of the tree that is synced by itself."""

    def bundle_attempts(
        self, members: Sequence[int], size: int, stale: Source
    ) -> Iterator[Attempt]:
        """For these places of the listing, joined end to end. The last attempt needs no copy."""
