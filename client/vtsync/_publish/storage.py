"""What a site is kept in. A path is relative to the site, with slashes."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from typing import IO, Protocol

from vtsync_codec.base.source import Bytes


class Storage(Protocol):
    def locked(self) -> AbstractContextManager[object]:
        """Wait until no other publish is at work on the site. All else happens inside this."""

    def check_path(self, path: str) -> None:
        """Refuse a path at which there can be no file."""

    def size(self, path: str) -> int | None:
        """Return None if there is no such file."""

    def read(self, path: str, stop: int | None = None) -> Iterator[bytes]:
        """Yield the file, or its start. Reading may raise `FileNotFoundError`."""

    def write(self, path: str, chunks: Iterable[Bytes], *, is_final: bool) -> int:
        """Write durably and in one step, and return the size. Caches may keep a final file."""

    def delete(self, path: str) -> None:
        """The file need not exist."""

    def temporary_file(self) -> IO[bytes]:
        """The file has no name, so even a kill leaves nothing."""
