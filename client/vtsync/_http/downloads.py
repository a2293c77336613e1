"""The compressed download of a version, in legs.

A leg is the server's zstd frame of the content from some byte on. On a good link there is one.
A cut leg is continued within its frame, which loses nothing. But the server compresses its way back
to that point each time, so once a leg is long, a cut starts a new one. That loses the block in
flight and the compressor's history, which is little beside a long leg.
"""

import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import zstandard

from vtsync._http.failures import PassingError, ends_early
from vtsync._http.kept import key_of
from vtsync._http.replies import RangeIgnoredError, Reply, ReplyChangedError
from vtsync._http.session import Call, Session
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import READ_SIZE
from vtsync_codec.protocol.names import to_base64url
from vtsync_codec.protocol.opening import Opening

# What the server's compressor promises, and so all the memory that a download may claim.
MAX_WINDOW_SIZE = 8 << 20
# In bytes of content. Only this much of a leg is kept for the next command: the destination's
# partial file holds the rest.
LONG_LEG = 16 << 20
# Replicas that keep giving different frames cannot continue each other's.
_MAX_CHANGES = 3


class Download:
    def __init__(self, session: Session, opening: Opening, start: int) -> None:
        self._session = session
        self._opening = opening
        self._path = f"/v1/versions/{to_base64url(opening.digest)}"
        self._position = start  # of the next byte to hand on
        self._serves_ranges = opening.exchange >= 2
        self._ignores_start = False
        # The note says where the last leg began. A second download follows a damaged first one.
        self._note = session.kept.open(Call("GET", self._path), key_of(Call("", self._path)))

    def chunks(self) -> Iterator[bytes]:
        backoff, start, changes = self._session.backoff(), self._first_leg(), 0
        while self._position < self._opening.size:
            before = self._position
            try:
                yield from self._leg(start)
            except PassingError as failure:
                backoff.wait(failure, gained=self._position - before)
            except RangeIgnoredError:
                if self._ignores_start:  # so each try must get further than the last
                    backoff.wait(ends_early(self._session.endpoint), self._position - before)
                self._serves_ranges = self._ignores_start = False
            except ReplyChangedError:
                self._session.tracker.note("The download has changed. Asking for its rest anew.")
                changes += 1
                self._serves_ranges &= changes < _MAX_CHANGES
            start = self._position

    def _first_leg(self) -> int:
        """One that an earlier command left, if that leads to the position."""
        noted = b"".join(self._note.replay())
        for start in (int(noted) if noted.isdigit() else 0, 0):
            is_near = start <= self._position < start + LONG_LEG
            if (
                is_near
                and self._serves_ranges
                and self._session.kept.holds(key_of(self._call(start)))
            ):
                return start
        return self._position

    def _call(self, start: int) -> Call:
        if not start and not self._note.is_repeat:
            target = self._path  # the one address that a cache may answer
        elif self._opening.exchange >= 2:
            target = f"{self._path}/from/{start}"
        else:
            target = f"{self._path}?start={start}"
        headers = {"Cache-Control": "no-cache"} if self._note.is_repeat else {}
        return Call("GET", target, headers=headers, pinned=True)

    def _may_continue(self, start: int) -> bool:
        return self._ignores_start or (self._serves_ranges and self._position - start < LONG_LEG)

    def _leg(self, start: int) -> Iterator[bytes]:
        size, call = self._opening.size, self._call(start)
        kept = self._session.kept.open(call, key_of(call))
        if not self._serves_ranges:
            kept.abandon()
        elif start:
            self._note.clear()
            self._note.append(b"%d" % start)
        reply = Reply(self._session, call, size + size // 64 + 1024, kept)
        pieces = reply.pieces(skip=False, may_continue=lambda: self._may_continue(start))
        first = next(pieces, b"")
        with suppress(zstandard.ZstdError):
            # A cache that drops the query answers `?start=` with the whole.
            self._ignores_start = start > 0 and zstandard.frame_content_size(first) == size
        reached = 0 if self._ignores_start else start
        for chunk in _decompressed(chain([first], pieces)):
            reached += len(chunk)
            if reached > size:
                raise FormatError("The download is longer than announced. Check the server.")
            if reached > self._position:
                chunk = chunk[self._position - reached :]
                self._position = reached
                yield chunk
            if not self._may_continue(start):
                kept.keep_no_more()
        if self._position < min(start + LONG_LEG, size):
            kept.abandon()
            raise ends_early(self._session.endpoint)


def _decompressed(pieces: Iterator[bytes]) -> Iterator[bytes]:
    decompressor = zstandard.ZstdDecompressor(max_window_size=MAX_WINDOW_SIZE)
    # Unlike a decompression object, a reader expands no more than it is asked for.
    reader = decompressor.stream_reader(_Pieces(pieces), read_across_frames=True)
    try:
        while chunk := reader.read1(READ_SIZE):
            yield chunk
    except zstandard.ZstdError:
        raise FormatError("The download is damaged. Try again.") from None


class _Pieces(io.RawIOBase):
    """A body as the file that zstandard wants. It takes pieces of any size."""

    def __init__(self, body: Iterator[bytes]) -> None:
        self._body = filter(None, body)

    def read(self, size: int = -1) -> bytes:
        return next(self._body, b"")
