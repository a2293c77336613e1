"""New content on its way into a file, hashed as it goes."""

import os
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from hashlib import sha256
from typing import IO

from vtsync_codec.base.source import READ_SIZE, Bytes

# From this size on, hashing on a second thread saves more than the thread costs.
_THREADED_SIZE = 8 << 20
_CHUNKS_IN_FLIGHT = 8
# The disk is set to work after this many bytes, so that the last fsync finds little left.
_WRITE_BACK_SIZE = 8 << 20


class HashingWriter:
    def __init__(self, file: IO[bytes], *, durable: bool = False) -> None:
        """Takes over what the file holds already."""
        self._file = file
        self._durable = durable and hasattr(os, "posix_fadvise")
        self._hash = sha256()
        file.seek(0)
        while chunk := file.read(READ_SIZE):
            self._hash.update(chunk)
        self.size = self._written_back = file.tell()

    def complete(self, chunks: Iterable[Bytes], digest: bytes) -> bool:
        """Append the rest. If the whole is not what `digest` names, nothing of it is kept."""
        with ThreadPoolExecutor(1) as hasher:
            hashing: deque[Future[None]] = deque()
            for chunk in chunks:
                if self.size < _THREADED_SIZE:
                    self._hash.update(chunk)
                else:
                    hashing.append(hasher.submit(self._hash.update, chunk))
                self._write(chunk)
                if len(hashing) > _CHUNKS_IN_FLIGHT:
                    hashing.popleft().result()
        self._file.flush()
        if self._hash.digest() == digest:
            return True
        self._file.seek(0)
        self._file.truncate()
        self._hash = sha256()
        self.size = self._written_back = 0
        return False

    def _write(self, chunk: Bytes) -> None:
        self._file.write(chunk)
        self.size += len(chunk)
        if self._durable and self.size - self._written_back >= _WRITE_BACK_SIZE:
            # This starts the write of dirty pages, without waiting, and frees those written since.
            # Reusing them is quicker than filling fresh memory, and spares the rest of the cache.
            os.posix_fadvise(self._file.fileno(), 0, self.size, os.POSIX_FADV_DONTNEED)
            self._written_back = self.size
