"""Whole content on its way out, plain or compressed, in bounded memory."""

from collections.abc import AsyncIterator, Iterator, Mapping

import zstandard
from fastapi import Response
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from vtsync_codec.base.source import Bytes, MemorySource, Source
from vtsync_server._errors import DamagedVersionError
from vtsync_server._service.service import SMALL_SIZE, Service

# The zstd level for content up to each size. Bytes matter most where they are few, and the time
# to compress stays at a few seconds. No level here has a window above 8 MiB.
_LEVELS = ((4 << 20, 19), (16 << 20, 12), (256 << 20, 6))
_LEVEL_OF_THE_REST = 3
# The strong levels take 50 MB to run. So their output is made at once and cached, and no slow
# reader holds that memory.
_CACHED_SIZE = 16 << 20


class _Download(StreamingResponse):
    """Holds one of the server's download slots for as long as it is being sent."""

    def __init__(
        self, service: Service, chunks: Iterator[Bytes], status: int, headers: Mapping[str, str]
    ) -> None:
        async def drawn_by_workers() -> AsyncIterator[memoryview]:
            while (chunk := await service.readers.run(next, chunks, None)) is not None:
                yield memoryview(chunk)

        super().__init__(drawn_by_workers(), status, headers)
        self._slots = service.downloads

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._slots:
            await super().__call__(scope, receive, send)


async def plain(
    service: Service, digest: bytes, size: int, span: range, status: int, headers: Mapping[str, str]
) -> Response:
    if size < SMALL_SIZE:
        content = await service.readers.run(service.content, digest, size)
        return Response(bytes(content.read(span.start, span.stop)), status, headers)
    content = await service.stored(digest)
    if content.size != size:
        raise DamagedVersionError(digest)
    return _Download(service, content.chunks(span.start, span.stop), status, headers)


async def compressed(
    service: Service, digest: bytes, size: int, start: int, headers: Mapping[str, str]
) -> Response:
    if size - start > _CACHED_SIZE:
        return _Download(service, _compress(service.content(digest, size), start), 200, headers)

    def compress() -> bytes:
        return b"".join(_compress(service.content(digest, size), start))

    body = await service.cache.fetch(("download", digest, start), compress, service.compressors)
    if len(body) < SMALL_SIZE:
        return Response(body, headers=headers)
    headers = {**headers, "content-length": str(len(body))}
    return _Download(service, MemorySource(body).chunks(), 200, headers)


def _compress(content: Source, start: int) -> Iterator[bytes]:
    size = content.size - start
    level = next((level for most, level in _LEVELS if size <= most), _LEVEL_OF_THE_REST)
    compressor = zstandard.ZstdCompressor(level=level).compressobj(size)
    for chunk in content.chunks(start):
        yield compressor.compress(chunk)
    yield compressor.flush()
