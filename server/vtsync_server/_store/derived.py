"""What is costly to make from versions, and so is kept: patches, views and compressed downloads.

Each is named by the digests that it comes from and a suffix, ends with its own SHA-256, and lasts
as long as those versions do. Any of it can be deleted, since it is made again when it is needed.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.base.wire import DIGEST_SIZE
from vtsync_server._store.backend import Backend, Stored
from vtsync_server._store.versions import StoredSource

_FOLDER = "derived"
_NAME = re.compile(r"([0-9a-f]{64}(?:-[0-9a-f]{64})*)(\.[.0-9a-z]+)")


class Derivation(NamedTuple):
    origins: tuple[bytes, ...]  # the digests of versions
    suffix: str

    def __str__(self) -> str:
        return f"{_FOLDER}/{'-'.join(digest.hex() for digest in self.origins)}{self.suffix}"


class Derived:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def get(self, derivation: Derivation) -> Source | None:
        """Unchecked. Empty where it turned out that there is nothing worth keeping."""
        size = self._backend.size(str(derivation)) or 0
        return self._source(derivation, size - DIGEST_SIZE) if size >= DIGEST_SIZE else None

    def read(self, derivation: Derivation) -> bytes | None:
        """Whole and checked, for what is small. Damage counts as absence."""
        stored = self._backend.read(str(derivation)) or b""
        content, digest = stored[:-DIGEST_SIZE], stored[-DIGEST_SIZE:]
        return content if hashlib.sha256(content).digest() == digest else None

    def put(self, derivation: Derivation, chunks: Iterable[Bytes]) -> Source:
        with self._backend.spool() as spool:
            hasher = hashlib.sha256()
            for chunk in chunks:
                hasher.update(chunk)
                spool.write(chunk)
            size = spool.tell()
            spool.write(hasher.digest())
            spool.flush()
            self._backend.adopt(str(derivation), spool)
        return self._source(derivation, size)

    def is_sound(self, derivation: Derivation) -> bool:
        if (content := self.get(derivation)) is None:
            return False
        end = (content.size, content.size + DIGEST_SIZE)
        return content.sha256() == bytes(self._backend.read_spans(str(derivation), [end])[0])

    def delete(self, derivations: Sequence[Derivation]) -> None:
        self._backend.delete(list(map(str, derivations)))

    def scan(self) -> Iterator[tuple[Derivation, Stored]]:
        for stored in self._backend.scan(_FOLDER):
            if name := _NAME.fullmatch(stored.name):
                yield Derivation(tuple(map(bytes.fromhex, name[1].split("-"))), name[2]), stored

    def _source(self, derivation: Derivation, size: int) -> Source:
        return StoredSource(self._backend, str(derivation), derivation.origins[-1], size)


def view_of(digest: bytes) -> Derivation:
    """Its record starts with a version byte and the digest of the plain form, a version too."""
    return Derivation((digest,), ".view")


def plain_digest(view_record: bytes) -> bytes:
    return view_record[1 : 1 + DIGEST_SIZE]
