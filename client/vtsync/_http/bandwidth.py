"""`bwlimit`: a bound on the bytes a second that a client's threads move between them."""

import re
import threading
from collections.abc import Iterable, Iterator

from vtsync._core.errors import InputError
from vtsync._core.tracker import Tracker

# Bytes go in slices of this many seconds, which is also all that a pause can save up.
_SLICE_SECONDS = 0.1
# rsync has the same floor. Below it, the other side would take the silence for a dead link.
_LOWEST_RATE = 512
_RATE = re.compile(r"(\d+\.?\d*|\.\d+)(?:(b)|([kmgtp])(b|ib)?)?([+-]1)?", re.IGNORECASE | re.ASCII)


def parse_rate(rate: float | str | None) -> float | None:
    """Bytes a second, from rsync's notation: K, KiB and a bare number are 1,024, and KB 1,000."""
    if rate is None:
        return None
    match = _RATE.fullmatch(f"{rate:f}" if type(rate) is float else str(rate).strip())
    if not match:
        raise InputError(
            f"The bandwidth limit {rate!r} is not a rate. Write 500 for 500 KiB a second, "
            "or give a unit, as in 1.5M. 0 means no limit."
        )
    number, is_bytes, prefix, suffix, offset = match.groups("")
    base = 1000 if suffix.lower() == "b" else 1024
    power = 0 if is_bytes else "kmgtp".index(prefix.lower() or "k") + 1
    found = float(number) * int(base**power) + int(offset or 0)
    if found and found < _LOWEST_RATE:
        raise InputError(f"The lowest bandwidth limit is {_LOWEST_RATE}B. Raise it, or give 0.")
    return found or None


class Throttle:
    """The limit on one direction of a link."""

    def __init__(self, rate: float | None) -> None:
        self.rate = rate
        self._lock = threading.Lock()
        self._booked_until = 0.0

    def wait(self, size: int, tracker: Tracker) -> None:
        """Book the link for `size` bytes, and return when their time has passed."""
        if not self.rate:
            return
        with self._lock:
            now = tracker.clock.now()
            self._booked_until = max(self._booked_until, now - _SLICE_SECONDS) + size / self.rate
            pause = self._booked_until - now
        if pause > 0:
            tracker.sleep(pause)

    def slices(self, pieces: Iterable[bytes], tracker: Tracker) -> Iterator[bytes]:
        if not self.rate:
            yield from pieces
            return
        size = int(min(self.rate * _SLICE_SECONDS, 1 << 30))
        for piece in pieces:
            for start in range(0, len(piece), size):
                self.wait(min(size, len(piece) - start), tracker)
                yield piece[start : start + size]
