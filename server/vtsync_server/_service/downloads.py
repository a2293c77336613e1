"""Whole content on its way out, plain or compressed, in bounded memory."""

import time
from collections.abc import AsyncIterator, Iterator, Mapping

import zstandard
from fastapi import Response
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from vtsync_codec.base.compression import quickly_compressed_size
from vtsync_codec.base.errors import NotWorthwhileError
from vtsync_codec.base.source import Bytes, MemorySource, Source
from vtsync_codec.protocol.wire.opening import MAX_WAIT_SECONDS
from vtsync_server._core.errors import DamagedVersionError
from vtsync_server._service.preparing import Job
from vtsync_server._service.service import SMALL_SIZE, Service
from vtsync_server._store.derived import Derivation

# The zstd level for content up to each size. Bytes matter most where they are few, and the time
# to compress stays at a few seconds. No level here has a window above 8 MiB.
_LEVELS = ((4 << 20, 19), (16 << 20, 12), (256 << 20, 6))
_LEVEL_OF_THE_REST = 3
# A download from a later byte is compressed anew after each cut.
_MOST_WHEN_RESUMED = 9
# The strong levels take 50 MB to run. So their output is made at once and cached, and no slow
# reader holds that memory.
_CACHED_SIZE = 16 << 20
# The strongest level takes half a second for each megabyte. The first request for a larger version
# than this is served at a quicker level, and the kept download serves those that come later.
_MAX_AWAITED_SIZE, _MAX_KEPT_SIZE = 32 << 20, 256 << 20
# Content that keeps this share of its size at a quick level gains next to nothing from a slow one.
_INCOMPRESSIBLE = 0.98


class _Download(StreamingResponse):
    """Holds one of the server's download slots for as long as it is being sent."""

    def __init__(
        self, service: Service, chunks: Iterator[Bytes], status: int, headers: Mapping[str, str]
    ) -> None:
        super().__init__((), status, headers)
        self._service = service
        self._chunks = chunks

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._service.downloads:
            first = await self._draw()  # before the head, while a fault can still be a refusal
            if scope["method"] != "HEAD":
                self.body_iterator = self._drawn_from(first)
            await super().__call__(scope, receive, send)

    async def _draw(self) -> Bytes | None:
        return await self._service.readers.run(next, self._chunks, None)

    async def _drawn_from(self, chunk: Bytes | None) -> AsyncIterator[memoryview]:
        while chunk is not None:
            yield memoryview(chunk)
            chunk = await self._draw()


async def plain(
    service: Service, digest: bytes, size: int, span: range, status: int, headers: Mapping[str, str]
) -> Response:
    if size < SMALL_SIZE:
        content = await service.readers.run(service.content, digest, size)
        return Response(bytes(content.read(span.start, span.stop)), status, headers)
    if (await service.stored(digest)).size != size:
        raise DamagedVersionError(digest)
    chunks = service.content(digest, size).chunks(span.start, span.stop)
    return _Download(service, chunks, status, headers)


async def derived(
    service: Service, derivation: Derivation, content: Source, headers: Mapping[str, str]
) -> Response:
    chunks = service.store.derived.chunks(derivation, content)
    if content.size < SMALL_SIZE:
        return Response(await service.readers.run(b"".join, chunks), headers=headers)
    return _Download(service, chunks, 200, {**headers, "content-length": str(content.size)})


async def smallest(
    service: Service, digest: bytes, size: int, headers: Mapping[str, str]
) -> Response:
    """The whole version at the strongest level, which is made when first asked for, and kept."""

    def make() -> Iterator[bytes]:
        content = service.content(digest, size)
        if quickly_compressed_size(content) > _INCOMPRESSIBLE * size:
            raise NotWorthwhileError("It does not compress.")
        return _compress(content, 0, _LEVELS[0][1])

    if SMALL_SIZE <= size <= _MAX_KEPT_SIZE:
        job = Job("download", Derivation((digest,), ".zst"), size, make)
        wait = MAX_WAIT_SECONDS if size <= _MAX_AWAITED_SIZE else 0
        if kept := await service.derived(job, time.monotonic() + wait):
            return await derived(service, job.derivation, kept, headers)
    return await compressed(service, digest, size, 0, headers)


async def compressed(
    service: Service, digest: bytes, size: int, start: int, headers: Mapping[str, str]
) -> Response:
    if size - start > _CACHED_SIZE:
        return _Download(service, _compress(service.content(digest, size), start), 200, headers)

    def compress() -> bytes:
        return b"".join(_compress(service.content(digest, size), start))

    if start:  # nothing checks a part against the digest, so it stays out of the cache
        body = await service.compressors.run(compress)
    else:
        body = await service.cache.fetch(("download", digest), compress, service.compressors)
    if len(body) < SMALL_SIZE:
        return Response(body, headers=headers)
    headers = {**headers, "content-length": str(len(body))}
    return _Download(service, MemorySource(body).chunks(), 200, headers)


def _compress(content: Source, start: int, level: int | None = None) -> Iterator[bytes]:
    size = content.size - start
    level = level or next((level for most, level in _LEVELS if size <= most), _LEVEL_OF_THE_REST)
    level = min(level, _MOST_WHEN_RESUMED) if start else level
    compressor = zstandard.ZstdCompressor(level=level).compressobj(size)
    for chunk in content.chunks(start):
        yield compressor.compress(chunk)
    yield compressor.flush()
