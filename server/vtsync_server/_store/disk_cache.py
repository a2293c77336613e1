"""A bounded cache on the server's own disk: one file, written round and round.

The file has no name, so a kill leaves nothing behind, and no other process can change it.
"""

import os
import shutil
import tempfile
import threading
import weakref
from collections import OrderedDict
from collections.abc import Hashable
from contextlib import suppress

from vtsync_codec.base.source import Bytes

# The table of entries is in memory, at about 300 bytes each.
MAX_ENTRIES = 1 << 16


class DiskCache:
    """The oldest entry goes first. A disk that is full or fails makes misses, never errors."""

    def __init__(self, capacity: int) -> None:
        self.capacity = 0
        # Each entry's position and size. A position counts every lap, so it is never used twice.
        self._entries: OrderedDict[Hashable, tuple[int, int]] = OrderedDict()
        self._head = 0
        self._writing = threading.Lock()
        if capacity:
            file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            weakref.finalize(self, file.close)
            self._descriptor = file.fileno()
            # Uploads wait on the same disk.
            self.capacity = min(capacity, shutil.disk_usage(tempfile.gettempdir()).free // 2)

    def read(self, name: Hashable, start: int, stop: int) -> bytes | None:
        """A stretch of an entry, cut at its end."""
        if (entry := self._entries.get(name)) is None:
            return None
        position, size = entry
        length = max(min(stop, size) - start, 0)
        try:
            data = os.pread(self._descriptor, length, position % self.capacity + start)
        except OSError:
            return None
        # A writer drops an entry before it overwrites it, so one that is still there was whole.
        return data if len(data) == length and self._entries.get(name) is entry else None

    def write(self, name: Hashable, data: Bytes) -> None:
        if not 0 < len(data) <= self.capacity:
            return
        with self._writing, suppress(OSError):
            if name in self._entries:
                return
            position = self._make_room(len(data))
            if os.pwrite(self._descriptor, data, position % self.capacity) == len(data):
                self._entries[name] = position, len(data)

    def _make_room(self, size: int) -> int:
        left_in_lap = -self._head % self.capacity
        position = self._head + (left_in_lap if size > left_in_lap else 0)
        self._head = position + size
        while self._entries:
            oldest, _ = next(iter(self._entries.values()))
            if oldest >= self._head - self.capacity and len(self._entries) < MAX_ENTRIES:
                break
            self._entries.popitem(last=False)
        return position
