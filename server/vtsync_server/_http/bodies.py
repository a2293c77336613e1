"""Request bodies: bounded in size and in time, and decompressed where they say so."""

import asyncio
import base64
import re
from collections.abc import AsyncIterator, Iterable, Iterator
from http import HTTPStatus
from itertools import chain
from typing import NamedTuple

import zstandard
from fastapi import Request
from starlette.requests import ClientDisconnect

from vtsync_codec.base.errors import FormatError
from vtsync_server._core.errors import RefusalError

# Large enough that handing a batch to other threads costs next to nothing.
_BATCH_SIZE = 2 << 20
# For a body that is kept as it arrives: the least batch, and the silence that ends one early.
_MIN_BATCH_SIZE, _PAUSE_SECONDS = 64 << 10, 0.5
# What RFC 9659 allows zstd in HTTP.
_MAX_WINDOW_SIZE = 8 << 20
# zstd expands at most 32,768 times, and its decoder takes no limit. So it gets 16 MiB's worth.
_SIP_SIZE = 512
_SHA256_FIELD = re.compile(r"(?:^|,)\s*sha-256=:([A-Za-z0-9+/]{43})=?:")


class Limit(NamedTuple):
    size: int
    name: str

    def check(self, size: int) -> None:
        if size > self.size:
            raise RefusalError(
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
                f"The body is over the limit of {self.size:,} bytes ({self.name}). Send less.",
            )


def parse_content_digest(field: str | None) -> bytes | None:
    """RFC 9530. A digest that cannot be checked is refused, as the sender relies on the check."""
    if field is None:
        return None
    if match := _SHA256_FIELD.search(field):
        return base64.b64decode(match[1] + "=")
    raise FormatError("Content-Digest holds no SHA-256. Write it as sha-256=:BASE64:.")


class Body:
    """Made on the event loop. Then either read there, or streamed by a worker."""

    def __init__(self, request: Request, limit: Limit, idle_seconds: float) -> None:
        self._stream = request.stream()
        self._loop = asyncio.get_running_loop()
        self._limit = limit
        self._idle_seconds = idle_seconds
        self._received = 0
        self._length = _declared_length(request)
        limit.check(self._length or 0)

        encoding = request.headers.get("content-encoding", "identity").lower()
        if encoding not in ("identity", "zstd"):
            raise RefusalError(
                HTTPStatus.UNSUPPORTED_MEDIA_TYPE,
                "This Content-Encoding is not supported. Use zstd, or none.",
                {"accept-encoding": "zstd"},
            )
        self._is_compressed = encoding == "zstd"

    async def read(self) -> Iterator[bytes]:
        """Wait for all of a small body. A worker then draws its plain content."""
        batches = []
        while batch := await self._next_batch():
            batches.append(batch)
        return self._plain(batches)

    def stream(self) -> tuple[Iterator[bytes], int | None]:
        """For a worker: the plain content as it arrives, and its size if the sender tells it."""
        batches = iter(
            lambda: asyncio.run_coroutine_threadsafe(self._next_batch(), self._loop).result(), b""
        )
        if not self._is_compressed:
            return batches, self._length
        first = next(batches, b"")
        try:
            size = zstandard.frame_content_size(first)
        except zstandard.ZstdError:
            size = -1  # the decoder will say what is wrong
        self._limit.check(size)
        return self._plain(chain([first], batches)), size if size >= 0 else None

    async def _next_batch(self) -> bytes:
        """Empty at the end."""
        pieces, start = [], self._received
        while self._received - start < _BATCH_SIZE:
            try:
                async with asyncio.timeout(self._idle_seconds):
                    piece = await anext(self._stream, None)
            except TimeoutError:
                raise _idle(self._idle_seconds) from None
            if piece is None:
                break
            pieces.append(piece)
            self._received += len(piece)
            self._limit.check(self._received)
        return b"".join(pieces)

    def _plain(self, batches: Iterable[bytes]) -> Iterator[bytes]:
        if not self._is_compressed:
            yield from batches
            return
        pending, size = bytearray(), 0
        for piece in _decompress(batches):
            size += len(piece)
            self._limit.check(size)
            pending += piece
            if len(pending) >= _BATCH_SIZE:
                yield bytes(pending)
                pending.clear()
        yield bytes(pending)


async def as_it_arrives(
    request: Request, limit: Limit, idle_seconds: float, offset: int
) -> AsyncIterator[bytes]:
    """A plain body in batches to be kept. What came before a cut or a silence is not held back.

    The body continues `offset` earlier bytes. A batch is about an eighth of what precedes it,
    which is all that a server that is killed can lose.
    """
    if "content-encoding" in request.headers:
        raise FormatError("This body is stored as it is sent. Leave out Content-Encoding.")
    limit.check(_declared_length(request) or 0)
    batch, received, is_last = bytearray(), 0, False
    while not is_last:
        try:
            async with asyncio.timeout(_PAUSE_SECONDS if batch else idle_seconds):
                message = await request.receive()
        except TimeoutError:
            if not batch:
                raise _idle(idle_seconds) from None
            is_due = True
        else:
            batch += message.get("body", b"")
            limit.check(received + len(batch))
            is_last = not message.get("more_body")
            is_due = len(batch) >= min(max((offset + received) // 8, _MIN_BATCH_SIZE), _BATCH_SIZE)
        if batch and (is_due or is_last):
            yield bytes(batch)
            received += len(batch)
            batch.clear()
    if message["type"] == "http.disconnect":
        raise ClientDisconnect


def _declared_length(request: Request) -> int | None:
    length = request.headers.get("content-length", "")
    return int(length) if length.isdecimal() else None


def _idle(seconds: float) -> RefusalError:
    return RefusalError(
        HTTPStatus.REQUEST_TIMEOUT,
        f"Nothing arrived for {seconds:g} seconds (VTSYNC_IDLE_SECONDS). Send the request again.",
        {"connection": "close"},
    )


def _decompress(batches: Iterable[bytes]) -> Iterator[bytes]:
    decompressor = zstandard.ZstdDecompressor(max_window_size=_MAX_WINDOW_SIZE)
    frame = decompressor.decompressobj()
    try:
        for batch in batches:
            for start in range(0, len(batch), _SIP_SIZE):
                sip = batch[start : start + _SIP_SIZE]
                while sip:
                    if frame.eof:
                        frame = decompressor.decompressobj()
                    yield frame.decompress(sip)
                    sip = frame.unused_data
    except zstandard.ZstdError as error:
        raise FormatError(
            f"The body is not zstd with a window of at most 8 MiB ({error}). Compress it again."
        ) from None
    if not frame.eof:
        raise FormatError("The compressed body ends too early. Send all of it.")
