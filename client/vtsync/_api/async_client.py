"""The client for asyncio and trio. It runs the very operations that `Client` runs."""

import os
from collections.abc import AsyncIterator, Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar, TypeVarTuple, overload

import httpx

from vtsync._api.describe import describe, list_files
from vtsync._core.defaults import DEFAULT_MAX_SIZE, DEFAULT_RETRIES, DEFAULT_TIMEOUT
from vtsync._core.results import OnProgress, PullResult, PushResult, SyncResult
from vtsync._http.bridge import Bridge
from vtsync._http.endpoint import Endpoint
from vtsync._http.session import Session
from vtsync._local.reading import Content
from vtsync._local.streams import Destination
from vtsync._pull.destination import pull
from vtsync._pull.request import PullOptions
from vtsync._pull.streams import sync
from vtsync._push.content import push
from vtsync._push.review import PushOptions
from vtsync._remote import catalog

if TYPE_CHECKING:
    from vtsync_codec import CascadeMessage, Message, Params
    from vtsync_codec.protocol.wire.objects import ObjectInfo, VersionInfo

Arguments = TypeVarTuple("Arguments")
Value = TypeVar("Value")


class AsyncClient:
    """`Client`, to be awaited. It can be cancelled, and calls `progress` on the event loop."""

    def __init__(
        self,
        url: str | Path | None = None,
        token: str | None = None,
        *,
        timeout: float | None = DEFAULT_TIMEOUT,
        retries: int = DEFAULT_RETRIES,
        ca_file: str | os.PathLike[str] | None = None,
        http_client: httpx.AsyncClient | None = None,
        bwlimit: float | str | None = None,
    ) -> None:
        endpoint = Endpoint(url, token, timeout, retries, ca_file, http_client, bwlimit)
        self._bridge = Bridge(endpoint, http_client)

    async def push(
        self,
        name: str,
        content: Content,
        *,
        alphabet: str | None = None,
        dry_run: bool = False,
        max_delete: int | None = None,
        exclude: Sequence[str] = (),
        raw: bool = False,
        progress: OnProgress | None = None,
    ) -> PushResult:
        options = PushOptions(
            alphabet=alphabet, dry_run=dry_run, max_delete=max_delete, exclude=exclude, raw=raw
        )
        return await self._run(progress, push, name, content, options)

    async def sync(
        self,
        name: str,
        stale: "Content | None" = None,
        *,
        max_size: int = DEFAULT_MAX_SIZE,
        at: str | None = None,
        raw: bool = False,
        progress: OnProgress | None = None,
    ) -> SyncResult:
        options = PullOptions(stale=stale, at=at, raw=raw)
        return await self._run(progress, sync, name, options, max_size)

    async def pull(
        self,
        name: str,
        destination: Destination | None = None,
        *,
        stale: "Content | None" = None,
        dry_run: bool = False,
        delete: bool = False,
        max_delete: int | None = None,
        exclude: Sequence[str] = (),
        write_device: bool = False,
        at: str | None = None,
        raw: bool = False,
        progress: OnProgress | None = None,
    ) -> PullResult:
        options = PullOptions(
            stale=stale,
            at=at,
            raw=raw,
            dry_run=dry_run,
            delete=delete,
            max_delete=max_delete,
            exclude=exclude,
            write_device=write_device,
        )
        return await self._run(progress, pull, name, destination, options)

    @overload
    async def message(
        self, name: str, *, edits: int, params: "Params | None" = None, smallest: bool = False
    ) -> "Message": ...

    @overload
    async def message(
        self, name: str, *, places: int, new_bytes: int | None = None
    ) -> "CascadeMessage": ...

    @overload
    async def message(
        self,
        name: str,
        *,
        edits: int | None = None,
        params: "Params | None" = None,
        places: int | None = None,
        new_bytes: int | None = None,
        smallest: bool = False,
    ) -> "Message | CascadeMessage": ...

    async def message(
        self,
        name: str,
        *,
        edits: int | None = None,
        params: "Params | None" = None,
        places: int | None = None,
        new_bytes: int | None = None,
        smallest: bool = False,
    ) -> "Message | CascadeMessage":
        return await self._run(
            None, catalog.fetch_message, name, edits, params, places, new_bytes, smallest
        )

    async def info(self, name: str) -> "ObjectInfo":
        return await self._run(None, describe, name)

    async def objects(self, prefix: str = "") -> AsyncIterator["ObjectInfo"]:
        after: str | None = ""
        while after is not None:
            page = await self._run(None, catalog.list_page, prefix, after)
            for info in page.objects:
                yield info
            after = page.next

    async def files(self, name: str) -> list["ObjectInfo"]:
        return await self._run(None, list_files, name)

    async def log(self, name: str) -> list["VersionInfo"]:
        return await self._run(None, catalog.list_versions, name)

    async def rollback(self, name: str, version: str | None = None) -> "ObjectInfo":
        return await self._run(None, catalog.roll_back, name, version)

    async def delete(self, name: str) -> None:
        await self._run(None, catalog.delete, name)

    async def aclose(self) -> None:
        for client in self._bridge.connections.release():
            await client.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def _run(
        self,
        progress: OnProgress | None,
        operation: Callable[[Session, *Arguments], Value],
        *arguments: *Arguments,
    ) -> Value:
        return await self._bridge.run(lambda session: operation(session, *arguments), progress)
