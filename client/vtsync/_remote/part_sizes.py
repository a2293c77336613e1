"""The size of an upload's parts. A cut may lose the part in flight, and each costs a round trip.

The server keeps what arrives of a part, but a proxy that buffers requests does not, nor does a
server that is killed. So parts are small as far as their round trips take little time, and wherever
the link has failed.
"""

from math import ceil

from vtsync._core.defaults import DEFAULT_TIMEOUT
from vtsync._http.kept import KeptReply
from vtsync._http.session import Session

# A part's headers take about 200 bytes, and the largest is held in memory.
MIN_PART_SIZE, FIRST_PART_SIZE, MAX_PART_SIZE = 4 << 10, 16 << 10, 16 << 20
# Staging makes the server write a body twice. With so large a body on so quick a link, that takes
# longer than sending it again would, so the rest goes in one piece unless the link has failed.
HUGE_SIZE, QUICK_RATE, _MOST_SECONDS_AT_RISK = 512 << 20, 100e6, 60

# Of the body, and once the link has failed, of what it carries between two failures.
_SHARE_AT_RISK = 1 / 12
# On a distant link that has not failed: the time for all parts' round trips, and the least part.
_ROUND_TRIPS_SECONDS, _MIN_FAR_PART_SIZE = 2.0, 128 << 10
# Nothing is heard while a part drains from the system's buffers, so it must do so in good time.
_SHARE_OF_TIMEOUT = 1 / 6

# In the note, for a command that has had no part confirmed and no failure.
UNCONFIRMED = b"?"


class PartSizes:
    """`note` tells the next command how much this one carried, since it may end at any moment."""

    def __init__(self, session: Session, body_size: int, offset: int, note: KeptReply) -> None:
        self._session = session
        self._body_size = body_size
        self._note = note
        self._seconds = (session.endpoint.timeout or DEFAULT_TIMEOUT) * _SHARE_OF_TIMEOUT
        self._carried = 0  # since the last failure
        self._rate = 0.0
        self._ceiling = MAX_PART_SIZE
        if (noted := b"".join(note.replay())) or offset:
            unconfirmed = offset if noted == UNCONFIRMED else 0
            session.carried_before_cut = int(noted[:20]) if noted.isdigit() else unconfirmed
        note.replace(UNCONFIRMED if session.carried_before_cut is None else b"0")

    def next(self) -> int:
        before_cut = self._session.carried_before_cut
        if before_cut is None and self._session.is_far:
            share = max(_SHARE_AT_RISK, self._session.quickest_reply / _ROUND_TRIPS_SECONDS)
            return min(self._ceiling, max(ceil(self._body_size * share), _MIN_FAR_PART_SIZE))
        size = min(self._ceiling, max(self._body_size * _SHARE_AT_RISK, FIRST_PART_SIZE))
        # The first part is small, so that even a command that fails at once leaves a sign of it.
        size = min(size, self._rate * self._seconds or FIRST_PART_SIZE)
        if before_cut is not None:
            size = min(size, max(before_cut, self._carried) * _SHARE_AT_RISK)
        return max(int(size), MIN_PART_SIZE)

    def are_needless(self) -> bool:
        return (
            self._session.carried_before_cut is None
            and self._ceiling == MAX_PART_SIZE
            and self._carried > FIRST_PART_SIZE
            and self._rate >= QUICK_RATE
            and HUGE_SIZE <= self._body_size <= self._rate * _MOST_SECONDS_AT_RISK
        )

    def note_success(self, size: int, seconds: float) -> None:
        self._carried += size
        self._rate = size / max(seconds, 1e-6)
        self._note.replace(b"%d" % self._carried)

    def note_failure(self, arrived: int) -> None:
        """`arrived` is how much of the failed part the server has kept."""
        self._session.carried_before_cut, self._carried = self._carried + arrived, 0
        self._note.replace(b"0")

    def note_too_large(self, size: int) -> None:
        self._ceiling = max(min(size // 4, int(self._body_size * _SHARE_AT_RISK)), FIRST_PART_SIZE)
