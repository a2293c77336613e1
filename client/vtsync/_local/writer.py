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
# A block of zeros is skipped, which leaves a hole: a sparse image stays sparse.
_BLOCK_SIZE = 4096
_ZEROS = bytes(_BLOCK_SIZE)


class HashingWriter:
    def __init__(self, file: IO[bytes], *, durable: bool = False) -> None:
        """The writer takes over what the file holds already."""
        self._file = file
        self._durable = durable and hasattr(os, "posix_fadvise")
        self._hash = sha256()
        self.size = 0
        self._take_over()
        self._written_back = self._file_size = self.size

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
        self._finish()
        if self._hash.digest() == digest:
            return True
        self._discard()
        self._hash = sha256()
        self.size = self._written_back = self._file_size = 0
        return False

    def _write(self, chunk: Bytes) -> None:
        self._append(chunk)
        self.size += len(chunk)
        if self._durable and self.size - self._written_back >= _WRITE_BACK_SIZE:
            # This starts the write of dirty pages, without waiting, and frees those written since.
            # Reusing them is quicker than filling fresh memory, and spares the rest of the cache.
            os.posix_fadvise(self._file.fileno(), 0, self.size, os.POSIX_FADV_DONTNEED)
            self._written_back = self.size

    def _take_over(self) -> None:
        self._file.seek(0)
        while chunk := self._file.read(READ_SIZE):
            self._hash.update(chunk)
            self.size += len(chunk)

    def _append(self, chunk: Bytes) -> None:
        data, done = bytes(chunk), 0
        for start in range(-self.size % _BLOCK_SIZE, len(data), _BLOCK_SIZE):
            if data.startswith(_ZEROS, start):
                self._write_at(self.size + done, data[done:start])
                done = start + _BLOCK_SIZE
        self._write_at(self.size + done, data[done:])

    def _write_at(self, offset: int, data: Bytes) -> None:
        if data:
            if offset != self._file_size:
                self._file.seek(offset)
            self._file.write(data)
            self._file_size = offset + len(data)

    def _finish(self) -> None:
        if self._file_size < self.size:  # Skipping alone does not lengthen a file.
            self._write_at(self.size - 1, b"\0")
        self._file.flush()

    def _discard(self) -> None:
        self._file.seek(0)
        self._file.truncate()
