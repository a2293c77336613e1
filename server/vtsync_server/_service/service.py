"""What one server shares among its requests: the store, the cache and the threads."""

import threading
from collections.abc import Callable
from typing import TypeVar

from vtsync_codec.base.parallel import WORKERS
from vtsync_codec.base.source import MemorySource, Source
from vtsync_codec.protocol.wire.names import check_name
from vtsync_codec.protocol.wire.objects import ObjectInfo, VersionInfo
from vtsync_server._core.errors import UnknownNameError
from vtsync_server._core.limits import Slots
from vtsync_server._core.metrics import Metrics
from vtsync_server._core.settings import Settings
from vtsync_server._service.cache import Cache
from vtsync_server._service.preparing import Job, Preparer
from vtsync_server._service.recent import RecentVersions
from vtsync_server._service.workers import Workers
from vtsync_server._store.checked import CheckedSource
from vtsync_server._store.derived import Derivation
from vtsync_server._store.store import Store

Argument = TypeVar("Argument")
Result = TypeVar("Result")

# Content below this size is read whole and cached, since a pull comes back to it several times.
SMALL_SIZE = 1 << 20
# Jobs that take tens of megabytes or many seconds each. Two at once keep memory bounded.
_HEAVY_JOBS = 2


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.store, cache_size=settings.disk_cache_size)
        self.metrics = Metrics()
        self.cache = Cache(settings.cache_size, self.metrics)
        self._recent = RecentVersions()

        # Apart, so that a long job of one kind never holds up the short jobs of another.
        self.readers = Workers("reads", threads=32, backlog=settings.max_requests)
        self.writers = Workers("writes", settings.max_uploads, backlog=4 * settings.max_uploads)
        self.queries = Workers("queries", threads=2 * WORKERS, backlog=256)
        self.encoders = Workers("encodings", _HEAVY_JOBS, backlog=64)
        self.compressors = Workers("compressions", _HEAVY_JOBS, backlog=256)
        self.preparer = Preparer(self.store.derived, self.metrics)
        self.downloads = Slots("large downloads", settings.max_downloads)
        # Each holds a few megabytes at most. A link that stalls leaves dead ones for a while.
        self.parts_arriving = Slots("parts of uploads", 8 * settings.max_uploads)
        self.applying_patch = threading.Semaphore(_HEAVY_JOBS)
        self.holding_upload = threading.Semaphore(_HEAVY_JOBS)  # whole, in memory

    async def find(self, name: str) -> ObjectInfo | None:
        return await self._look_up(self.store.pointers.get, check_name(name))

    async def require(self, name: str) -> ObjectInfo:
        info = await self.find(name)
        if info is None:
            raise UnknownNameError(name)
        self._note(info.digest, info.size)
        return info

    async def history(self, name: str) -> list[VersionInfo]:
        """Newest first."""
        versions = await self._look_up(self.store.pointers.history, check_name(name))
        if not versions:
            raise UnknownNameError(name)
        self._note(versions[0].digest, versions[0].size)
        return versions

    async def stored(self, digest: bytes) -> Source:
        """Raises UnknownVersionError for a version that the store lacks."""
        return await self._look_up(self.find_stored, digest)

    def find_stored(self, digest: bytes) -> Source:
        """For a worker. It asks the store, so that no cache goes on serving what gc has freed."""
        if (size := self._recent.size(digest)) is not None:
            return self.store.versions.content(digest, size)
        content = self.store.stored(digest)
        self._note(digest, content.size)
        return content

    async def stored_derived(self, derivation: Derivation) -> Source | None:
        return await self._look_up(self.store.derived.get, derivation)

    async def derived(self, job: Job, deadline: float) -> Source | None:
        """From the store, or made by the deadline. None if it is late, or not worth having."""
        found = await self.stored_derived(job.derivation) or await self.preparer.wait_for(
            job, deadline
        )
        return found if found and found.size else None

    def content(self, digest: bytes, size: int) -> Source:
        """For a worker."""
        versions = self.store.versions
        if size >= SMALL_SIZE:
            return CheckedSource(versions, digest, size)
        return MemorySource(
            self.cache.get(("content", digest), lambda: versions.read_all([digest], [size])[0])
        )

    def _note(self, digest: bytes, size: int) -> None:
        if self.store.backend.is_remote:
            self._recent.note(digest, size)

    async def _look_up(self, read: Callable[[Argument], Result], argument: Argument) -> Result:
        if self.store.backend.is_remote:
            return await self.readers.run(read, argument)
        return read(argument)  # one tiny file: quicker than handing it to a thread
