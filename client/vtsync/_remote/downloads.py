"""The compressed download of a version, in segments.

A segment is the server's zstd frame of the content from some byte on. On a good link there is one.
A cut segment is continued within its frame, which loses nothing. But a frame of no stated length
is compressed as it goes, and the server must compress its way back to the cut each time. So once
such a segment is long, a cut starts a new one. That loses the block in flight and the compressor's
history, which is little beside a long segment. Only the start of a long segment is cached for the
next command, since the destination's partial file holds the rest.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from types import SimpleNamespace

import zstandard

from vtsync._core.errors import FormatError
from vtsync._http.failures import TransientError, ends_early
from vtsync._http.replies import RangeIgnoredError, ReplyChangedError
from vtsync._http.session import Call, Session
from vtsync._remote import routes
from vtsync_codec.base.compression import WINDOW_LOG
from vtsync_codec.base.source import READ_SIZE
from vtsync_codec.protocol.wire.opening import Opening


class Download:
    """All positions are in bytes of content."""

    def __init__(self, session: Session, opening: Opening, start: int) -> None:
        self._session = session
        self._opening = opening
        self._path = routes.version(opening.digest)
        self._position = start  # of the next byte to hand on
        self._serves_ranges = opening.protocol_version >= 2
        self._long_size = session.tuning.long_segment_size
        # A cut within this range continues the current segment, and a later cut ends it.
        self._segment = range(start, start + self._long_size)
        # The note tells the next command which segment is cached.
        self._note = session.note(f"{opening.digest.hex()}-segment")

    def chunks(self) -> Iterator[bytes]:
        backoff, changes = self._session.backoff(lambda: self._position), 0
        self._segment = self._cached_segment() or self._segment
        while self._position < self._opening.size:
            try:
                yield from self._read_segment()
            except TransientError as failure:
                backoff.wait(failure)
            except RangeIgnoredError:
                self._serves_ranges = False
            except ReplyChangedError:
                self._session.tracker.note("The download has changed. Asking for its rest anew.")
                # Replicas that keep giving different frames cannot continue each other's.
                changes += 1
                self._serves_ranges &= changes < self._session.tuning.max_restarts
            self._segment = range(self._position, self._position + self._long_size)

    def _cached_segment(self) -> range | None:
        """The segment that an earlier command left, if it leads to the position."""
        segments = [range(self._long_size)]
        if noted := re.fullmatch(rb"(\d{1,20}) (\d{1,20})", self._note.read()):
            segments.insert(0, range(int(noted[1]), int(noted[2])))
        for segment in segments if self._serves_ranges else ():
            if self._position in segment and self._session.has_begun(self._call(segment.start)):
                return segment
        return None

    def _read_segment(self) -> Iterator[bytes]:
        size, start = self._opening.size, self._segment.start
        reply = self._session.open(self._call(start), limit=size + size // 64 + 1024)
        if not self._serves_ranges:
            reply.forget()
        pieces = reply.pieces(if_range_ignored="fail", may_continue=self._may_continue)
        first = next(pieces, b"")
        # A cache that drops the query answers `?start=` with the whole content.
        reached = 0 if _stated_size(first) == size else start
        if reply.has_stated_size:
            self._segment = range(start, size)
        if self._serves_ranges and (start or self._segment.stop > self._long_size):
            self._note.write(b"%d %d" % (start, self._segment.stop))
        for chunk in _decompressed(chain([first], pieces)):
            reached += len(chunk)
            if reached > size:
                raise FormatError("The download is longer than announced. Check the server.")
            if reached > self._position:
                chunk = chunk[self._position - reached :]
                self._position = reached
                yield chunk
            if not self._may_continue():
                reply.stop_caching()
        if self._position < min(self._segment.stop, size):
            reply.forget()
            raise ends_early(self._session.endpoint)

    def _may_continue(self) -> bool:
        is_last = self._segment.stop == self._opening.size
        return self._serves_ranges and (is_last or self._position in self._segment)

    def _call(self, start: int) -> Call:
        """A second download in one command follows a damaged one, so it avoids every cache."""
        if not start and not self._note.is_repeat:
            target = self._path
        elif self._opening.protocol_version >= 2:
            target = f"{self._path}/from/{start}"
        else:
            target = f"{self._path}?start={start}"
        headers = {"Cache-Control": "no-cache"} if self._note.is_repeat else {}
        extra_timeout = self._session.tuning.time_to_compress(self._opening.size - start)
        return Call("GET", target, headers=headers, extra_timeout=extra_timeout)


def _stated_size(frame_start: bytes) -> int | None:
    with suppress(zstandard.ZstdError):
        return zstandard.frame_content_size(frame_start)
    return None


def _decompressed(pieces: Iterator[bytes]) -> Iterator[bytes]:
    decompressor = zstandard.ZstdDecompressor(max_window_size=1 << WINDOW_LOG)
    # Unlike a decompression object, a reader expands no more than it is asked for. It wants a
    # file, but accepts a piece of any size from it.
    file = SimpleNamespace(read=lambda _: next(filter(None, pieces), b""))
    reader = decompressor.stream_reader(file, read_across_frames=True)
    try:
        while chunk := reader.read1(READ_SIZE):
            yield chunk
    except zstandard.ZstdError:
        raise FormatError("The download is damaged. Try again.") from None
