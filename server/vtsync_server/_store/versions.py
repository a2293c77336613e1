"""A version is stored under its digest, and a large one has an index beside it."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from vtsync_codec.base.errors import InputError
from vtsync_codec.base.source import READ_SIZE, Bytes, MemorySource, Source, Span
from vtsync_codec.base.wire import DIGEST_SIZE
from vtsync_codec.protocol.wire.listing import Entry
from vtsync_codec.protocol.wire.names import parse_digest
from vtsync_codec.protocol.wire.objects import ObjectInfo
from vtsync_server._core.errors import DamagedVersionError, UnknownVersionError
from vtsync_server._core.single_flight import SingleFlight
from vtsync_server._store.backend import Backend, ListedKey
from vtsync_server._store.blocks import SEGMENT_SIZE
from vtsync_server._store.upload import SpooledUpload, build_index, is_indexed

CONTENTS = "versions"
INDEXES = "indexes"


class VersionRef(NamedTuple):
    digest: bytes
    size: int


AnyVersion = VersionRef | ObjectInfo | Entry  # Each has a digest and a size.


def _key(folder: str, digest: bytes) -> str:
    return f"{folder}/{digest.hex()}"


class StoredSource(Source):
    def __init__(self, backend: Backend, key: str, digest: bytes, size: int) -> None:
        self._backend = backend
        self._key = key
        self._digest = digest
        self.size = size

    def read(self, start: int, stop: int) -> Bytes:
        return self.read_many([(start, stop)])[0]

    def read_many(self, spans: Sequence[Span]) -> list[Bytes]:
        try:
            pieces = self._backend.read_spans(self._key, spans)
        except FileNotFoundError:
            raise UnknownVersionError(self._digest) from None
        if sum(map(len, pieces)) != sum(stop - start for start, stop in spans):
            self._backend.forget(self._key)
            raise DamagedVersionError(self._digest)
        return pieces

    def chunks(self, start: int = 0, stop: int | None = None) -> Iterator[Bytes]:
        stop = self.size if stop is None else stop
        step = SEGMENT_SIZE if self._backend.is_remote else READ_SIZE
        for offset in range(start, stop, step):
            yield from MemorySource(self.read(offset, min(offset + step, stop))).chunks()


class Versions:
    """Whoever adds a version has pinned it. An index goes in before its content and out after."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._adding = SingleFlight[bytes, None]()
        self.suspects: set[bytes] = set()  # Their content was wrong when it was last read whole.

    def content(self, digest: bytes, size: int | None = None) -> Source:
        """With the size given, the store is not asked until the first read."""
        size = self._backend.size(_key(CONTENTS, digest)) if size is None else size
        if size is None:
            raise UnknownVersionError(digest)
        return StoredSource(self._backend, _key(CONTENTS, digest), digest, size)

    def index(self, digest: bytes) -> Source | None:
        """The SHA-256 that ends a stored index is left out."""
        key = _key(INDEXES, digest)
        size = self._backend.known_size(key)
        return StoredSource(self._backend, key, digest, size - DIGEST_SIZE) if size else None

    def has_sound_index(self, digest: bytes) -> bool:
        stored = self._backend.read(_key(INDEXES, digest)) or b""
        return hashlib.sha256(stored[:-DIGEST_SIZE]).digest() == stored[-DIGEST_SIZE:]

    def read_all(self, versions: Sequence[AnyVersion]) -> list[bytes]:
        """Read and check them, so that no damage enters a cache, where it would outlive repair."""
        return self._backend.each(lambda each: self._read_whole(each.digest, each.size), versions)

    def forget(self, digest: bytes) -> None:
        for folder in (CONTENTS, INDEXES):
            self._backend.forget(_key(folder, digest))

    def sizes(self, digests: Sequence[bytes]) -> list[int | None]:
        return self._backend.sizes([_key(CONTENTS, digest) for digest in digests])

    def add(self, upload: SpooledUpload) -> None:
        """Content that is there already is replaced, which mends it if it was damaged.

        A client that tires of waiting for a slow bucket sends its content again. That upload
        shares the write under way, and does not take half of the link from it.
        """
        self._adding.run(upload.digest, lambda: self._write(upload)).result()

    def add_all(self, contents: Mapping[bytes, bytes]) -> None:
        for digest, content in contents.items():
            if is_indexed(len(content)):
                self.set_index(digest, build_index(digest, MemorySource(content)))
        self._backend.write_all({_key(CONTENTS, digest): data for digest, data in contents.items()})

    def set_index(self, digest: bytes, index: bytes) -> None:
        self._backend.write_all({_key(INDEXES, digest): index + hashlib.sha256(index).digest()})

    def delete(self, digests: Sequence[bytes]) -> None:
        for folder in (CONTENTS, INDEXES):
            self._backend.delete([_key(folder, digest) for digest in digests])

    def scan(self, folder: str) -> Iterator[tuple[bytes, ListedKey]]:
        for stored in self._backend.scan(folder):
            with suppress(InputError):  # The key is not ours.
                yield parse_digest(stored.name), stored

    def _write(self, upload: SpooledUpload) -> None:
        if is_indexed(upload.size):
            index = upload.early_index or build_index(upload.digest, upload)
            self.set_index(upload.digest, index)
        self._backend.adopt(_key(CONTENTS, upload.digest), upload.spool)

    def _read_whole(self, digest: bytes, size: int) -> bytes:
        key = _key(CONTENTS, digest)
        for _ in range(2):  # The first read may come from a damaged cache.
            try:
                content = bytes(self._backend.read_spans(key, [(0, size + 1)])[0])
            except FileNotFoundError:
                raise UnknownVersionError(digest) from None
            if len(content) == size and hashlib.sha256(content).digest() == digest:
                return content
            self._backend.forget(key)
        raise DamagedVersionError(digest)
