"""The size of an upload's parts. A cut may lose the part in flight, and each costs a round trip.

The server keeps what arrives of a part, but a proxy that buffers requests does not, nor does a
server that is killed. So a part is a small share of the body. Once the link has failed, it is that
share of what the link carries between two cuts. Doubling the size after each success would lose up
to half of those bytes.
"""

from math import ceil

from vtsync._core.defaults import DEFAULT_TIMEOUT
from vtsync._http.session import Note, Session

# The first part is small, so that even a command that fails at once leaves a sign of it.
FIRST_PART_SIZE = 16 << 10
_MIN_PART_SIZE = 4 << 10  # Its headers take about 200 bytes.
_MAX_PART_SIZE = 16 << 20  # It is held in memory.
_SHARE_AT_RISK = 1 / 12
# A far server gets larger parts, since each costs a round trip.
_MIN_FAR_PART_SIZE = 128 << 10
# Nothing is heard while a part drains from the system's buffers, so it must do so in good time.
_SHARE_OF_TIMEOUT = 1 / 6
# A huge body goes in one piece only if that takes no longer than this.
_MAX_SECONDS_AT_RISK = 60
# The note says this until a part is confirmed or fails.
UNCONFIRMED = b"?"


class PartSizes:
    """A command may end at any moment, so a note tells the next one how much this one carried."""

    def __init__(self, session: Session, note: Note, body_size: int, offset: int) -> None:
        self._session = session
        self._note = note
        self._body_size = body_size
        self._share_of_body = max(int(body_size * _SHARE_AT_RISK), FIRST_PART_SIZE)
        self._carried = 0  # since the last cut
        self._rate = 0.0  # of the last part
        self._ceiling = _MAX_PART_SIZE
        # An earlier command that left a note or some parts is taken to have been cut.
        if (noted := note.read()).isdigit():
            session.bytes_between_cuts = int(noted[:20])
        elif noted or offset:
            session.bytes_between_cuts = offset if noted == UNCONFIRMED else 0
        note.write(UNCONFIRMED if session.bytes_between_cuts is None else b"0")

    def next(self) -> int:
        session, between_cuts = self._session, self._session.bytes_between_cuts
        if between_cuts is None and session.is_far:
            share = max(_SHARE_AT_RISK, session.round_trip / session.tuning.max_time_for_parts)
            return min(self._ceiling, max(ceil(self._body_size * share), _MIN_FAR_PART_SIZE))
        seconds = (session.endpoint.timeout or DEFAULT_TIMEOUT) * _SHARE_OF_TIMEOUT
        size = min(self._ceiling, self._share_of_body, self._rate * seconds or FIRST_PART_SIZE)
        if between_cuts is not None:
            size = min(size, max(between_cuts, self._carried) * _SHARE_AT_RISK)
        return max(int(size), _MIN_PART_SIZE)

    def are_needless(self) -> bool:
        """Whether the body is so large, and the link so good, that the rest can go in one piece."""
        tuning = self._session.tuning
        return (
            self._session.bytes_between_cuts is None
            and self._ceiling == _MAX_PART_SIZE
            and self._carried > FIRST_PART_SIZE
            and self._rate >= tuning.quick_link_rate
            and tuning.huge_upload_size <= self._body_size <= self._rate * _MAX_SECONDS_AT_RISK
        )

    def record_success(self, size: int, seconds: float) -> None:
        self._carried += size
        self._rate = size / max(seconds, 1e-6)
        self._note.write(b"%d" % self._carried)

    def record_cut(self, arrived: int) -> None:
        """`arrived` is how much of the failed part the server has kept."""
        self._session.bytes_between_cuts = self._carried + arrived
        self._carried = 0
        self._note.write(b"0")

    def record_too_large(self, size: int) -> None:
        self._ceiling = min(max(size // 4, FIRST_PART_SIZE), self._share_of_body)
