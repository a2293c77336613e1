"""Each name has one small JSON pointer.

A pointer also holds the name's history, so one conditional write moves the name and records the
move, and racing writers cannot lose an entry. Release 1.0 ignores the fields that it lacks.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import groupby, islice, takewhile
from typing import Any

from pydantic import Field, ValidationError

from vtsync_codec.protocol.wire.objects import ObjectInfo, ObjectPage, VersionInfo
from vtsync_server._core.errors import StoreError
from vtsync_server._store.backend import Backend
from vtsync_server._store.leases import GcRoot, Leases

_FOLDER = "names"
# A key is the name's first bytes in hex, which keeps the order of names on any file system, and
# then a digest of all of it. With this many it stays under the 255 bytes that a file name may have.
_HEAD_SIZE = 90
# A name remembers this many versions, the current one included. Every pull reads them.
MAX_HISTORY = 64

Condition = Callable[[ObjectInfo | None], None]  # It raises if the object may not be replaced.


def root_of(info: ObjectInfo) -> GcRoot:
    return GcRoot(info.digest, info.kind == "tree")


def _head(name: str) -> str:
    return name.encode()[:_HEAD_SIZE].hex()


def _key(name: str) -> str:
    return f"{_FOLDER}/{_head(name)}-{hashlib.sha256(name.encode()).hexdigest()}"


class _Pointer(VersionInfo):
    # The newest comes first, and each lacks the name.
    earlier: list[dict[str, Any]] = Field(default_factory=list)

    def history(self) -> list[VersionInfo]:
        return [
            VersionInfo.model_validate(fields | {"name": self.name})
            for fields in (dict(self), *self.earlier)
        ]


def parse_pointer(key: str, stored: bytes) -> ObjectInfo:
    with suppress(ValidationError):
        if _key((info := ObjectInfo.model_validate_json(stored)).name) == key:
            return info
    raise _damaged(key)


def parse_history(key: str, stored: bytes) -> list[VersionInfo]:
    with suppress(ValidationError):
        if _key((pointer := _Pointer.model_validate_json(stored)).name) == key:
            return pointer.history()
    raise _damaged(key)


def _pack(new: ObjectInfo, history: Sequence[VersionInfo]) -> bytes:
    earlier = [
        each.model_dump(mode="json", exclude={"name"}, exclude_defaults=True)
        for each in history[: MAX_HISTORY - 1]
    ]
    pointer = _Pointer(**dict(new), time=datetime.now(UTC), earlier=earlier)
    return pointer.model_dump_json(exclude={"stored"}).encode()


def _damaged(key: str) -> StoreError:
    return StoreError(f"The pointer {key} is damaged. Restore that file, or delete it.")


class Pointers:
    def __init__(self, backend: Backend, leases: Leases) -> None:
        self._backend = backend
        self._leases = leases

    def get(self, name: str) -> ObjectInfo | None:
        key = _key(name)
        stored = self._backend.read(key)
        return parse_pointer(key, stored) if stored else None

    def history(self, name: str) -> list[VersionInfo]:
        """The newest version comes first. A name that is not in use has none."""
        key = _key(name)
        stored = self._backend.read(key)
        return parse_history(key, stored) if stored else []

    def move(self, name: str, new: ObjectInfo | None, condition: Condition) -> bool:
        """Point a name at a pinned version, or at nothing. Return whether the name was in use."""
        key = _key(name)

        def change(stored: bytes | None) -> bytes | None:
            old = parse_pointer(key, stored) if stored else None
            condition(old)
            if old == new:
                return stored
            if old:
                self._leases.hold([root_of(old)])  # Pulls of it may be under way.
            return _pack(new, parse_history(key, stored) if stored else []) if new else None

        return bool(self._backend.swap(key, change))

    def stored(self, start: str = "", prefix: str = "") -> Iterator[tuple[str, bytes]]:
        """Yield keys and unparsed pointers, from about `start` to about the end of `prefix`."""
        names = (each.name for each in self._backend.scan(_FOLDER, _head(start)) if each.size)
        wanted = takewhile(lambda name: name.startswith(_head(prefix)), names)
        return self._backend.read_each(f"{_FOLDER}/{name}" for name in wanted)

    def page(self, prefix: str, after: str, limit: int) -> ObjectPage:
        infos = (parse_pointer(*each) for each in self.stored(max(prefix, after), prefix))
        in_order = (
            info
            for _, same_head in groupby(infos, lambda info: _head(info.name))
            for info in sorted(same_head, key=lambda info: info.name)
            if info.name > after and info.name.startswith(prefix)
        )
        found = list(islice(in_order, limit + 1))
        last = found[limit - 1].name if len(found) > limit else None
        return ObjectPage(objects=found[:limit], next=last)
