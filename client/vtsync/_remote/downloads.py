"""The compressed download of a version, in legs.

A leg is the server's zstd frame of the content from some byte on. On a good link there is one.
A cut leg is continued within its frame, which loses nothing. But a frame of no stated length is
compressed as it goes, and the server must compress its way back to the cut each time. So once such
a leg is long, a cut starts a new one. That loses the block in flight and the compressor's history,
which is little beside a long leg.
"""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import zstandard

from vtsync._http.failures import TransientError, ends_early
from vtsync._http.kept import key_of
from vtsync._http.replies import RangeIgnoredError, Reply, ReplyChangedError
from vtsync._http.session import Call, Session
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import READ_SIZE
from vtsync_codec.protocol.wire.names import to_base64url
from vtsync_codec.protocol.wire.opening import MAX_WAIT_SECONDS, Opening

# What the server's compressor promises, and so all the memory that a download may claim.
MAX_WINDOW_SIZE = 8 << 20
# In bytes of content. Only this much of such a leg is kept for the next command: the
# destination's partial file holds the rest.
LONG_LEG = 16 << 20
# Replicas that keep giving different frames cannot continue each other's.
_MAX_CHANGES = 3
_SLOWEST_COMPRESSION_RATE = 500e3


def time_to_compress(size: int) -> float:
    return min(size / _SLOWEST_COMPRESSION_RATE, MAX_WAIT_SECONDS)


class Download:
    def __init__(self, session: Session, opening: Opening, start: int) -> None:
        self._session = session
        self._opening = opening
        self._path = f"/v1/versions/{to_base64url(opening.digest)}"
        self._position = start  # of the next byte to hand on
        self._serves_ranges = opening.protocol_version >= 2
        # Where the current leg starts, and the position from which a cut ends it.
        self._start, self._end = start, start + LONG_LEG
        # Those two, for the next command. A second download in one command follows a damaged one.
        self._note = session.kept.open(Call("GET", self._path), key_of(Call("", self._path)))

    def chunks(self) -> Iterator[bytes]:
        backoff, changes = self._session.backoff(), 0
        self._take_up_kept_leg()
        while self._position < self._opening.size:
            before = self._position
            try:
                yield from self._leg()
            except TransientError as failure:
                backoff.wait(failure, gained=self._position - before)
            except RangeIgnoredError:
                self._serves_ranges = False
            except ReplyChangedError:
                self._session.tracker.note("The download has changed. Asking for its rest anew.")
                changes += 1
                self._serves_ranges &= changes < _MAX_CHANGES
            self._start, self._end = self._position, self._position + LONG_LEG

    def _take_up_kept_leg(self) -> None:
        """One that an earlier command left, if it leads to the position."""
        legs = [(0, LONG_LEG)]
        if noted := re.fullmatch(rb"(\d{1,20}) (\d{1,20})", b"".join(self._note.replay())):
            legs.insert(0, (int(noted[1]), int(noted[2])))
        for start, end in legs if self._serves_ranges else ():
            if start <= self._position < end and self._session.kept.holds(self._key(start)):
                self._start, self._end = start, end
                return

    def _leg(self) -> Iterator[bytes]:
        size, start = self._opening.size, self._start
        kept = self._session.kept.open(self._call(start), self._key(start))
        if not self._serves_ranges:
            kept.abandon()
        reply = Reply(self._session, self._call(start), size + size // 64 + 1024, kept)
        pieces = reply.pieces(skip=False, may_continue=self._may_continue)
        first = next(pieces, b"")
        # A cache that drops the query answers `?start=` with the whole.
        reached = 0 if _stated_size(first) == size else start
        if reply.has_stated_size:
            self._end = size
        if self._serves_ranges and (start or self._end > LONG_LEG):
            self._note.replace(b"%d %d" % (start, self._end))
        for chunk in _decompressed(chain([first], pieces)):
            reached += len(chunk)
            if reached > size:
                raise FormatError("The download is longer than announced. Check the server.")
            if reached > self._position:
                chunk = chunk[self._position - reached :]
                self._position = reached
                yield chunk
            if not self._may_continue():
                kept.keep_no_more()
        if self._position < min(self._end, size):
            kept.abandon()
            raise ends_early(self._session.endpoint)

    def _may_continue(self) -> bool:
        return self._serves_ranges and (
            self._position < self._end or self._end == self._opening.size
        )

    def _call(self, start: int) -> Call:
        if not start and not self._note.is_repeat:
            target = self._path  # the one address that a cache may answer
        elif self._opening.protocol_version >= 2:
            target = f"{self._path}/from/{start}"
        else:
            target = f"{self._path}?start={start}"
        headers = {"Cache-Control": "no-cache"} if self._note.is_repeat else {}
        patience = time_to_compress(self._opening.size - start)
        return Call("GET", target, headers=headers, extra_timeout=patience, is_immutable=True)

    def _key(self, start: int) -> str:
        return key_of(self._call(start))


def _stated_size(frame_start: bytes) -> int | None:
    with suppress(zstandard.ZstdError):
        return zstandard.frame_content_size(frame_start)
    return None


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
