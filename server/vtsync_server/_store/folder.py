"""This backend keeps a store in a folder.

obstore lists it. But its local store never syncs to disk and has no conditional update, so writes
are done here. So are reads: it takes ten times as long over many short spans, and for the tiny
reads that every request makes even pathlib is too slow.
"""

import os
import secrets
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from obstore.store import LocalStore

from vtsync_codec.base.source import Bytes, Span
from vtsync_server._store.backend import SPOOLS, Backend, ListedKey, list_folder, overlapped

if sys.platform != "win32":  # There the store refuses to open, and says why.
    import fcntl


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _make_folder(path: Path) -> None:
    if not path.is_dir():
        _make_folder(path.parent)
        path.mkdir(exist_ok=True)
        _sync(path.parent)


class FolderBackend(Backend):
    is_remote = False

    def __init__(self, root: Path) -> None:
        self._root = root.absolute()
        _make_folder(self._root)
        self._objects = LocalStore(self._root)

    def read(self, key: str) -> bytes | None:
        try:
            with open(f"{self._root}/{key}", "rb", buffering=0) as file:  # noqa: PTH123
                return file.read()
        except FileNotFoundError:
            return None

    def read_spans(self, key: str, spans: Sequence[Span]) -> list[Bytes]:
        with open(f"{self._root}/{key}", "rb", buffering=0) as file:  # noqa: PTH123
            return [os.pread(file.fileno(), stop - start, start) for start, stop in spans]

    def size(self, key: str) -> int | None:
        try:
            return os.stat(f"{self._root}/{key}").st_size  # noqa: PTH116
        except FileNotFoundError:
            return None

    def scan(self, folder: str, after: str = "") -> Iterator[ListedKey]:
        return iter(sorted(list_folder(self._objects, folder, after)))

    def write_unsynced(self, key: str, data: bytes) -> None:
        with self._spool_paths(1) as (path,):
            path.write_bytes(data)
            _make_folder((self._root / key).parent)
            path.replace(self._root / key)

    def write_all(self, contents: Mapping[str, bytes]) -> None:
        with self._spool_paths(len(contents)) as paths:
            for path, data in zip(paths, contents.values(), strict=True):
                path.write_bytes(data)
            self._install(dict(zip(contents, paths, strict=True)))

    @contextmanager
    def spool(self) -> Iterator[IO[bytes]]:
        """The file lies inside the store, so that adopting it is a rename and not a second copy."""
        with self._spool_paths(1) as (path,), path.open("x+b") as file:
            yield file

    def adopt(self, key: str, spool: IO[bytes]) -> None:
        self._install({key: Path(spool.name)})

    def swap(self, key: str, change: Callable[[bytes | None], bytes | None]) -> bytes | None:
        with (self._root / "lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # This excludes threads and processes alike.
            old = self.read(key)
            new = change(old)
            if new is not None:
                self.write_all({key: new})
            elif old is not None:
                self.delete([key])
                _sync((self._root / key).parent)
            return old

    def delete(self, keys: Sequence[str]) -> None:
        for key in keys:
            (self._root / key).unlink(missing_ok=True)

    @contextmanager
    def _spool_paths(self, count: int) -> Iterator[list[Path]]:
        folder = self._root / SPOOLS
        _make_folder(folder)
        paths = [folder / secrets.token_hex(16) for _ in range(count)]
        try:
            yield paths
        finally:
            for path in paths:
                with suppress(OSError):
                    path.unlink()

    def _install(self, spools: Mapping[str, Path]) -> None:
        """Content reaches the disk before its name does. Syncs made together share one commit."""
        overlapped(_sync, list(spools.values()))
        folders = {(self._root / key).parent for key in spools}
        for folder in folders:
            _make_folder(folder)
        for key, path in spools.items():
            path.replace(self._root / key)
        for folder in folders:
            _sync(folder)
