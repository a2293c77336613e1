"""This cache is a ring buffer in one file on the server's own disk.

The file has no name, so a kill leaves nothing behind, and no other process can change it.
"""

import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Hashable
from contextlib import suppress

from vtsync_codec.base.source import Bytes
from vtsync_server._core.lru import Lru

# The table of entries is in memory, at about 300 bytes each.
MAX_ENTRIES = 1 << 16


class DiskCache:
    """The oldest entry goes first. A disk that is full or fails makes misses, never errors."""

    def __init__(self, capacity: int, max_entries: int = MAX_ENTRIES) -> None:
        self.capacity = 0
        # An entry is a position and a size. A position counts every lap, so none is used twice.
        self._entries = Lru[Hashable, tuple[int, int]](max_entries)
        self._head = 0
        self._writing = threading.Lock()
        if capacity:
            file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            weakref.finalize(self, file.close)
            self._descriptor = file.fileno()
            # Uploads wait on the same disk.
            self.capacity = min(capacity, shutil.disk_usage(tempfile.gettempdir()).free // 2)

    def read(self, name: Hashable, start: int, stop: int) -> bytes | None:
        """Read a stretch of an entry, which is cut at the entry's end."""
        if (entry := self._entries.get(name)) is None:
            return None
        position, size = entry
        length = max(min(stop, size) - start, 0)
        try:
            data = os.pread(self._descriptor, length, position % self.capacity + start)
        except OSError:
            return None
        # A writer moves the head before it writes, so an entry that is intact now was read whole.
        return data if len(data) == length and self._is_intact(position) else None

    def write(self, name: Hashable, data: Bytes) -> None:
        if not 0 < len(data) <= self.capacity:
            return
        with self._writing, suppress(OSError):
            if (entry := self._entries.get(name)) and self._is_intact(entry[0]):
                return
            left_in_lap = -self._head % self.capacity
            position = self._head + (left_in_lap if len(data) > left_in_lap else 0)
            self._head = position + len(data)
            if os.pwrite(self._descriptor, data, position % self.capacity) == len(data):
                self._entries.put(name, (position, len(data)))

    def _is_intact(self, position: int) -> bool:
        return position >= self._head - self.capacity
