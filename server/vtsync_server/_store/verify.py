"""`verify` reads the whole store and finds what is damaged."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress

from vtsync_codec.base.errors import FormatError
from vtsync_codec.protocol.wire.objects import ObjectInfo
from vtsync_server._core.errors import StoreError, UnknownVersionError
from vtsync_server._store.derived import Derivation
from vtsync_server._store.pointers import parse_history, parse_pointer
from vtsync_server._store.store import Store
from vtsync_server._store.trees import read_files
from vtsync_server._store.upload import build_index, is_indexed
from vtsync_server._store.versions import CONTENTS


class Verifier:
    """With `repair`, an index is built anew, and damaged content is deleted.

    A push skips content that the store has, so only then can the next one bring it back.
    """

    def __init__(self, store: Store, *, repair: bool = False) -> None:
        self._store = store
        self._repair = repair
        self._damaged: set[bytes] = set()
        self.versions = self.names = 0

    def faults(self) -> Iterator[str]:
        for digest, _ in self._store.versions.scan(CONTENTS):
            self.versions += 1
            with suppress(UnknownVersionError):  # gc has freed it since the scan.
                yield from self._version_faults(digest)
        for derivation, _ in self._store.derived.scan():
            with suppress(UnknownVersionError, FileNotFoundError):
                yield from self._derived_faults(derivation)
        for key, stored in self._store.pointers.stored():
            self.names += 1
            try:
                parse_history(key, stored)
                info = parse_pointer(key, stored)
            except StoreError as error:
                yield str(error)
                continue
            faults = list(self._object_faults(info))
            if faults and self._store.pointers.get(info.name) == info:  # A push may have moved it.
                yield from faults

    def _version_faults(self, digest: bytes) -> Iterator[str]:
        versions = self._store.versions
        content = versions.content(digest)
        if content.sha256() != digest:
            self._damaged.add(digest)
            deleted = self._repair and self._delete_if_damaged(digest)
            remedy = "Deleted it." if deleted else "Delete it with --repair."
            yield f"Version {digest.hex()} does not have that SHA-256. {remedy}"
        elif is_indexed(content.size) and not versions.has_sound_index(digest):
            versions.content(digest)  # This raises if gc took the index, as content goes first.
            if self._repair:
                versions.set_index(digest, build_index(digest, content))
            remedy = "Built it anew." if self._repair else "Build it anew with --repair."
            yield f"The index of version {digest.hex()} is lost or damaged. {remedy}"

    def _derived_faults(self, derivation: Derivation) -> Iterator[str]:
        derived, backend = self._store.derived, self._store.backend
        if self._damaged.intersection(derivation.origins):  # It may have been made from the damage.
            derived.delete([derivation] if self._repair else [])
        elif not derived.is_sound(derivation) and backend.size(str(derivation)) is not None:
            derived.delete([derivation] if self._repair else [])
            remedy = "Deleted it." if self._repair else "Delete it with --repair."
            yield f"The patch, view or download {derivation} is damaged. {remedy}"

    def _delete_if_damaged(self, digest: bytes) -> bool:
        """A push may have mended it since, or be about to. So look again, under a sweep."""
        with self._store.leases.sweeping([digest]) as renew:
            if digest in self._store.leases.pins():
                return False
            hasher = hashlib.sha256()
            for chunk in self._store.versions.content(digest).chunks():
                hasher.update(chunk)
                renew()
            if hasher.digest() == digest:
                return False
            self._store.versions.delete([digest])
            return True

    def _object_faults(self, info: ObjectInfo) -> Iterator[str]:
        versions = self._store.versions
        if info.digest in self._damaged or versions.sizes([info.digest]) != [info.size]:
            yield f"Object {info.name!r} is lost or damaged. Push it again."
        elif info.kind == "tree":
            try:
                files = read_files(versions.content(info.digest))
            except (UnknownVersionError, FormatError):
                yield f"Tree {info.name!r} has no sound listing. Push it again."
                return
            sizes = versions.sizes([file.digest for file in files])
            for file, size in zip(files, sizes, strict=True):
                if file.digest in self._damaged or size != file.size:
                    yield f"In tree {info.name!r}, {file.path!r} is lost or damaged. Push it again."
