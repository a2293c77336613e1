"""Content on its way in is written, hashed and indexed side by side as it arrives."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import IO

from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import FileSource, Source
from vtsync_codec.protocol.serve.indexing import IndexBuilder
from vtsync_codec.protocol.wire.asks import INDEXED_SIZE
from vtsync_server._store.backend import Backend

# The disk starts on the content while more arrives, so that little is left for the last sync.
_WRITE_BACK_SIZE = 32 << 20


class SpooledUpload(FileSource):
    """This content is complete, but it is not in the store yet."""

    def __init__(self, spool: IO[bytes], size: int, digest: bytes) -> None:
        super().__init__(spool.fileno(), size, "The upload")
        self.spool = spool
        self.digest = digest
        self.early_index: bytes | None = None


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
    backend: Backend, chunks: Iterable[bytes], size: int | None = None, digest: bytes | None = None
) -> Iterator[SpooledUpload]:
    """Spool content. Given the digest, which keys its fingerprints, and its size, index it too."""
    with backend.spool() as spool:
        hasher = hashlib.sha256()
        builder = IndexBuilder(digest, size) if digest and size and is_indexed(size) else None

        received = written_back = 0
        with ThreadPoolExecutor(4) as pool:  # Writing, hashing, indexing and syncing take one each.
            running: list[Future[object]] = []
            syncing: Future[None] | None = None
            for chunk in chunks:
                _finish(running)
                received += len(chunk)
                running = [pool.submit(spool.write, chunk), pool.submit(hasher.update, chunk)]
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
            upload.early_index = builder.finish(upload)
        yield upload


def _finish(futures: Iterable[Future[object] | Future[None] | None]) -> None:
    for future in filter(None, futures):
        future.result()
