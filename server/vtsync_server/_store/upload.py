"""Content on its way in is written, hashed and indexed side by side as it arrives."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.protocol.serve.indexing import IndexBuilder
from vtsync_codec.protocol.wire.asks import INDEXED_SIZE
from vtsync_server._store.backend import Backend

# The disk starts on the content while more arrives, so that little is left for the last sync.
_WRITE_BACK_SIZE = 32 << 20


@dataclass(frozen=True)
class SpooledUpload(Source):
    """This content is complete, but it is not in the store yet."""

    spool: IO[bytes]
    size: int
    digest: bytes
    early_index: bytes | None = None

    def read(self, start: int, stop: int) -> Bytes:
        return os.pread(self.spool.fileno(), stop - start, start)


def is_indexed(size: int) -> bool:
    return size >= INDEXED_SIZE


def build_index(digest: bytes, content: Source) -> bytes:
    builder = IndexBuilder(digest, content.size)
    for chunk in content.chunks():
        builder.update(chunk)
    return builder.finish(content)


def check_digest(declared: bytes | None, actual: bytes) -> None:
    if declared not in (None, actual):
        raise FormatError(
            f"The content that arrived has SHA-256 {actual.hex()}, which is not the digest sent "
            "with it. It changed or was damaged on the way, and was not stored. Send it again."
        )


@contextmanager
def receive(
    backend: Backend, chunks: Iterable[bytes], digest: bytes | None = None, size: int | None = None
) -> Iterator[SpooledUpload]:
    """Spool content. Given the digest, which keys its fingerprints, and its size, index it too."""
    with backend.spool() as spool:
        hasher = hashlib.sha256()
        steps: list[Callable[[bytes], object]] = [spool.write, hasher.update]
        builder = IndexBuilder(digest, size) if digest and size and is_indexed(size) else None

        received = written_back = 0
        with ThreadPoolExecutor(len(steps) + 2) as pool:
            running: list[Future[object]] = []
            syncing: Future[None] | None = None
            for chunk in chunks:
                _finish(running)
                received += len(chunk)
                running = [pool.submit(step, chunk) for step in steps]
                if builder and received <= (size or 0):
                    running.append(pool.submit(builder.update, chunk))
                is_due = not backend.is_remote and received - written_back >= _WRITE_BACK_SIZE
                if is_due and (syncing is None or syncing.done()):
                    _finish([syncing])
                    syncing, written_back = pool.submit(os.fsync, spool.fileno()), received
            _finish([*running, syncing])  # A failed sync is reported once, so none may be dropped.
        spool.flush()
        check_digest(digest, hasher.digest())
        upload = SpooledUpload(spool, received, hasher.digest())
        if builder and received == size:
            upload = SpooledUpload(spool, received, upload.digest, builder.finish(upload))
        yield upload


def _finish(futures: Iterable[Future[object] | Future[None] | None]) -> None:
    for future in filter(None, futures):
        future.result()
