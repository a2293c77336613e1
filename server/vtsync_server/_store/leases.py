"""Leases keep servers and `gc` out of each other's way, with nothing shared but the store.

A version is protected first by a *pin*, while a request writes it; then by a name; then by a
*hold*, for the grace period. Each begins before the one before it ends. So a collector that reads
pins, names and holds in that order cannot miss a version that was protected when it began.

What is left is a pin that comes later. So the collector first announces a *sweep* of what it means
to delete, and a writer reads the sweeps after it has written its pin. One always sees the other.
"""

import logging
import secrets
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from vtsync_codec.base.wire import DIGEST_SIZE
from vtsync_server._core.errors import BusyError, StoreError
from vtsync_server._core.tuning import Tuning
from vtsync_server._store.backend import SPOOLS, Backend

_PINS = "pins"
_HOLDS = "holds"
_SWEEPS = "sweeps"

# A pin or a spool that is this old belongs to a server that was killed.
PIN_SECONDS = 24 * 3600
# A sweep that is this old belongs to a collector that was killed. One that is alive renews its
# sweep, and stops when half of this has passed, which leaves the other half for clocks to differ.
SWEEP_SECONDS = 600
_RENEW_SECONDS = 60
_POLL_SECONDS = 0.05

_RECORD_SIZE = 1 + DIGEST_SIZE

_log = logging.getLogger("vtsync.server")


class GcRoot(NamedTuple):
    digest: bytes
    is_tree: bool = False  # A tree stands for the files of its listing too.


def _pack(roots: Iterable[GcRoot]) -> bytes:
    return b"".join(bytes([is_tree]) + digest for digest, is_tree in roots)


def _new_key(folder: str) -> str:
    return f"{folder}/{secrets.token_hex(16)}"


class Leases:
    def __init__(self, backend: Backend, tuning: Tuning) -> None:
        self._backend = backend
        self._tuning = tuning

    @contextmanager
    def pinned(self, digests: Collection[bytes]) -> Iterator[None]:
        """Inside, none of these versions is deleted, whether it is there yet or not."""
        key = _new_key(_PINS)
        self._backend.write_unsynced(key, _pack(map(GcRoot, digests)))
        try:
            self._wait_for_sweeps(digests)
            yield
        finally:
            try:
                self._backend.delete([key])
            except Exception:  # The write's own outcome stands, and the pin expires.
                _log.warning("pin not removed", exc_info=True)

    def hold(self, roots: Iterable[GcRoot]) -> None:
        if packed := _pack(roots):
            self._backend.write_unsynced(_new_key(_HOLDS), packed)

    @contextmanager
    def sweeping(self, digests: Iterable[bytes]) -> Iterator[Callable[[], None]]:
        """Announce that these versions may be deleted, and give a function that renews the sweep.

        The collector must call that often, and right before each deletion.
        """
        key, packed = _new_key(_SWEEPS), _pack(map(GcRoot, digests))
        renewed = self._tuning.wall_clock()

        def renew() -> None:
            nonlocal renewed
            now = self._tuning.wall_clock()
            if now - renewed >= _RENEW_SECONDS:
                self._backend.write_unsynced(key, packed)
                if self._tuning.wall_clock() - renewed > SWEEP_SECONDS / 2:
                    raise StoreError("gc was held up for too long to go on safely. Run it again.")
                renewed = now

        self._backend.write_unsynced(key, packed)
        try:
            yield renew
        finally:
            self._backend.delete([key])

    def holds(self, since: float) -> Iterator[GcRoot]:
        return self._read(_HOLDS, since)

    def pins(self) -> set[bytes]:
        return self._digests(_PINS, PIN_SECONDS)

    def expire(self, now: float, grace: float) -> None:
        """Delete the holds that have run out, and what killed servers and collectors have left."""
        lifetimes = {_HOLDS: grace, _PINS: PIN_SECONDS, _SWEEPS: SWEEP_SECONDS, SPOOLS: PIN_SECONDS}
        for folder, lifetime in lifetimes.items():
            self._backend.expire(folder, now - lifetime)

    def _read(self, folder: str, since: float) -> Iterator[GcRoot]:
        names = (key.name for key in self._backend.scan(folder) if key.modified >= since)
        for _, packed in self._backend.read_each(f"{folder}/{name}" for name in names):
            for start in range(0, len(packed), _RECORD_SIZE):
                yield GcRoot(packed[start + 1 : start + _RECORD_SIZE], bool(packed[start]))

    def _digests(self, folder: str, lifetime: float) -> set[bytes]:
        return {each.digest for each in self._read(folder, self._tuning.wall_clock() - lifetime)}

    def _wait_for_sweeps(self, digests: Collection[bytes]) -> None:
        deadline = self._tuning.monotonic_clock() + self._tuning.sweep_wait_seconds
        while not self._digests(_SWEEPS, SWEEP_SECONDS).isdisjoint(digests):
            if self._tuning.monotonic_clock() > deadline:
                raise BusyError("An old copy of this content is being collected.", seconds=10)
            time.sleep(_POLL_SECONDS)
