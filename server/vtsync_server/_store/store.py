"""The store as a whole: opening it, and the writes that keep names and versions consistent."""

import sys
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from pathlib import Path

from vtsync_codec.base.errors import InputError
from vtsync_codec.base.source import Source
from vtsync_codec.protocol.wire.listing import Entry
from vtsync_codec.protocol.wire.objects import ObjectInfo
from vtsync_server._core.errors import (
    DamagedVersionError,
    RefusalError,
    StoreError,
    UnknownNameError,
    UnknownVersionError,
)
from vtsync_server._store.backend import Backend
from vtsync_server._store.bucket import BucketBackend
from vtsync_server._store.derived import Derived
from vtsync_server._store.folder import FolderBackend
from vtsync_server._store.leases import Leases, Reference
from vtsync_server._store.parts import Parts
from vtsync_server._store.pointers import Condition, Pointers
from vtsync_server._store.upload import Upload
from vtsync_server._store.versions import Versions

_FORMAT_KEY = "format"
_FORMAT = b"vtsync store 1\n"


def _connect(location: str, create: bool, cache_size: int) -> Backend:
    if sys.platform == "win32":
        raise StoreError("The server does not run on Windows. Run it in WSL or in a container.")
    if location.startswith("s3://"):
        return BucketBackend(location, cache_size)
    if "://" in location:
        raise InputError(f"{location} cannot be a store. Give a folder or s3://BUCKET/PREFIX.")
    root = Path(location).expanduser()
    if not create and not root.is_dir():
        raise StoreError(f"There is no store at {location}. Name it with --store.")
    return FolderBackend(root)


class Store:
    def __init__(self, location: str | Path, *, create: bool = True, cache_size: int = 0) -> None:
        """`cache_size` is the room on the local disk for what is read from a bucket."""
        self.backend = _connect(str(location), create, cache_size)
        self.leases = Leases(self.backend)
        self.pointers = Pointers(self.backend, self.leases)
        self.parts = Parts(self.backend)
        self.versions = Versions(self.backend)
        self.derived = Derived(self.backend)

        found = self.backend.read(_FORMAT_KEY)
        if found is None and not create:
            raise StoreError(f"There is no store at {location}. Name it with --store.")
        if found is None:
            self.backend.write_all({_FORMAT_KEY: _FORMAT})
        elif found != _FORMAT:
            raise StoreError(
                f"{location} is not a store that this release can read. "
                "Upgrade vtsync, or name another with --store."
            )

    def publish(
        self, info: ObjectInfo, upload: Upload | None, files: Sequence[Entry], condition: Condition
    ) -> bool:
        """Point a name at an upload, or at a stored version. Tells whether the name was in use."""
        with self.leases.pinned({info.digest, *(file.digest for file in files)}):
            self.require(files)
            if upload:
                self.versions.add(upload)
            else:
                self.versions.content(info.digest)  # only under the pin does this prove anything
            return self.pointers.move(info.name, info, condition)

    def remove(self, name: str, condition: Condition) -> None:
        def present(current: ObjectInfo | None) -> None:
            if current is None:
                raise UnknownNameError(name)
            condition(current)

        self.pointers.move(name, None, present)

    def add(self, upload: Upload) -> None:
        """Keep content that has no name yet, for the grace period."""
        with self.leases.pinned([upload.digest]):
            self.versions.add(upload)
            self.leases.hold([Reference(upload.digest)])

    def add_all(self, contents: Mapping[bytes, bytes]) -> None:
        with self.leases.pinned(contents):
            self.versions.add_all(contents)
            self.leases.hold(map(Reference, contents))

    def missing(self, digests: Sequence[bytes]) -> list[bytes]:
        """Those that the store lacks. The others it keeps for the grace period."""
        with self.leases.pinned(digests):
            sizes = list(zip(digests, self.versions.sizes(digests), strict=True))
            self.leases.hold(Reference(digest) for digest, size in sizes if size is not None)
        return [digest for digest, size in sizes if size is None]

    def read_files(self, files: Sequence[Entry]) -> list[bytes]:
        """Whole and checked."""
        try:
            return self.versions.read_all([f.digest for f in files], [f.size for f in files])
        except (UnknownVersionError, DamagedVersionError):
            self.require(files)  # a listing that was never published may be at fault itself
            raise

    def stored(self, digest: bytes) -> Source:
        """A version that the store has at this moment."""
        try:
            return self.versions.content(digest)
        except UnknownVersionError:
            self.backend.read(_FORMAT_KEY)  # only a read tells if the bucket itself is missing
            raise

    def require(self, files: Sequence[Entry]) -> None:
        sizes = self.versions.sizes([file.digest for file in files])
        absent = [file for file, size in zip(files, sizes, strict=True) if size != file.size]
        if absent:
            raise RefusalError(
                HTTPStatus.CONFLICT,
                f"The store lacks {len(absent):,} of the tree's files as they are listed, such as "
                f"{absent[0].path!r}. Upload them first.",
            )
