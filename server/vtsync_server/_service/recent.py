"""The versions that a bucket is known to hold, so that a pull need not ask at each request."""

import threading
import time
from collections import OrderedDict

# For this long a version that gc has freed may still be served from the disk cache.
TRUST_SECONDS = 60


class RecentVersions:
    def __init__(self) -> None:
        self._seen: OrderedDict[bytes, tuple[int, float]] = OrderedDict()
        self._lock = threading.Lock()

    def note(self, digest: bytes, size: int) -> None:
        with self._lock:
            self._seen[digest] = size, time.monotonic()
            self._seen.move_to_end(digest)
            while self._seen and self.size(next(iter(self._seen))) is None:
                self._seen.popitem(last=False)

    def size(self, digest: bytes) -> int | None:
        size, noted = self._seen.get(digest, (None, 0))
        return size if time.monotonic() - noted < TRUST_SECONDS else None
