"""How servers and `gc` keep out of each other's way, with nothing shared but the store.

A version is protected first by a *pin*, while a request writes it; then by a name; then by a
*hold*, for the grace period. Each begins before the one before it ends. So a collector that reads
pins, names and holds in that order cannot miss a version that was protected when it began.

What is left is a pin that comes later. So the collector first announces a *sweep* of what it means
to delete, and a writer reads the sweeps after it has written its pin. One always sees the other.
"""

import logging
import secrets
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from vtsync_codec.base.wire import DIGEST_SIZE
from vtsync_server._core.errors import BusyError, StoreError
from vtsync_server._store.backend import Backend

PINS, HOLDS, SWEEPS = "pins", "holds", "sweeps"

# A pin or a spool that is this old belongs to a server that was killed.
PIN_SECONDS = 24 * 3600
# A sweep that is this old belongs to a collector that was killed. One that is alive renews its
# sweep, and stops when half of this has passed, which leaves the other half for clocks to differ.
SWEEP_SECONDS = 600
_RENEW_SECONDS = 60
# Most sweeps end within this time, and waiting saves the client from sending its content again.
_PATIENCE_SECONDS = 20
_POLL_SECONDS = 0.05

_RECORD_SIZE = 1 + DIGEST_SIZE

_log = logging.getLogger("vtsync.server")


class Reference(NamedTuple):
    digest: bytes
    is_tree: bool = False  # then it stands for the files of that listing too


def _pack(references: Iterable[Reference]) -> bytes:
    return b"".join(bytes([is_tree]) + digest for digest, is_tree in references)


def _new_key(folder: str) -> str:
    return f"{folder}/{secrets.token_hex(16)}"


class Leases:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    @contextmanager
    def pinned(self, digests: Collection[bytes]) -> Iterator[None]:
        """Inside, none of these versions is deleted, whether it is there yet or not."""
        key = _new_key(PINS)
        self._backend.jot(key, _pack(map(Reference, digests)))
        try:
            self._wait_for_sweeps(digests)
            yield
        finally:
            try:
                self._backend.delete([key])
            except Exception:  # the write's own outcome stands, and the pin expires
                _log.warning("pin not removed", exc_info=True)

    def hold(self, references: Iterable[Reference]) -> None:
        if packed := _pack(references):
            self._backend.jot(_new_key(HOLDS), packed)

    def read(self, folder: str, since: float) -> Iterator[Reference]:
        keys = (f"{folder}/{s.name}" for s in self._backend.scan(folder) if s.modified >= since)
        for _, packed in self._backend.read_each(keys):
            for start in range(0, len(packed), _RECORD_SIZE):
                yield Reference(packed[start + 1 : start + _RECORD_SIZE], bool(packed[start]))

    def pins(self) -> set[bytes]:
        return {pin.digest for pin in self.read(PINS, time.time() - PIN_SECONDS)}

    def expire(self, folder: str, before: float) -> None:
        stored = self._backend.scan(folder)
        self._backend.delete([f"{folder}/{s.name}" for s in stored if s.modified < before])

    def _wait_for_sweeps(self, digests: Collection[bytes]) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            doomed = {each.digest for each in self.read(SWEEPS, time.time() - SWEEP_SECONDS)}
            if doomed.isdisjoint(digests):
                return
            if time.monotonic() > deadline:
                raise BusyError("An old copy of this content is being collected.", seconds=10)
            time.sleep(_POLL_SECONDS)


class Sweep:
    """A collector's announcement that it may delete these versions."""

    def __init__(self, backend: Backend, digests: Iterable[bytes]) -> None:
        self._backend = backend
        self._key = _new_key(SWEEPS)
        self._packed = _pack(map(Reference, digests))
        self._renewed = time.time()
        backend.jot(self._key, self._packed)

    def renew(self) -> None:
        """Call often, and right before each deletion."""
        now = time.time()
        if now - self._renewed < _RENEW_SECONDS:
            return
        self._backend.jot(self._key, self._packed)
        if time.time() - self._renewed > SWEEP_SECONDS / 2:
            raise StoreError("gc was held up for too long to go on safely. Run it again.")
        self._renewed = now

    def close(self) -> None:
        self._backend.delete([self._key])
