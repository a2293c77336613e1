"""What a site is kept in. A path is relative to the site, with slashes."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from typing import IO, Protocol

from vtsync_codec.base.source import Bytes


class Storage(Protocol):
    def locked(self) -> AbstractContextManager[object]:
        """Waits until no other publish is at work on the site. All else happens inside this."""

    def check_path(self, path: str) -> None:
        """Refuses a path at which there can be no file."""

    def size(self, path: str) -> int | None:
        """None if there is no such file."""

    def read(self, path: str, stop: int | None = None) -> Iterator[bytes]:
        """The file, or its start. Drawing it may raise `FileNotFoundError`."""

    def write(self, path: str, chunks: Iterable[Bytes], *, is_final: bool) -> int:
        """Durably, and in one step or not at all. Caches may keep a final file. Gives the size."""

    def delete(self, path: str) -> None:
        """It need not exist."""

    def temporary_file(self) -> IO[bytes]:
        """With no name, so that even a kill leaves nothing."""
