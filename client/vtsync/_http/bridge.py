"""Runs a blocking operation in a worker thread, and its requests on the caller's event loop.

The protocol is mostly hashing, searching and disk work, which must stay off the loop anyway. So
it is written once, as plain code, and only the waiting for the network is handed back.
"""

from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import anyio
import httpx
from anyio.from_thread import BlockingPortal

from vtsync._core.errors import file_errors
from vtsync._core.results import OnProgress
from vtsync._core.tracker import Tracker
from vtsync._http.endpoint import Endpoint
from vtsync._http.session import Session
from vtsync._http.transport import Connections, OpenReply

Value = TypeVar("Value")

# Further operations of one client wait for their turn.
_MAX_OPERATIONS = 64


class Bridge:
    def __init__(self, endpoint: Endpoint, given: httpx.AsyncClient | None) -> None:
        self._endpoint = endpoint
        self.connections = Connections(endpoint, httpx.AsyncClient, given)
        # An operation waits for work in anyio's shared threads, so it must not take one itself.
        self._workers = anyio.CapacityLimiter(_MAX_OPERATIONS)

    async def run(
        self, operation: Callable[[Session], Value], progress: OnProgress | None
    ) -> Value:
        """When cancelled, this returns only once the operation has stopped and tidied up."""
        outcome: Future[Value] = Future()
        finished = anyio.Event()
        portal = BlockingPortal()
        transport = _LoopTransport(portal, self.connections)
        tracker = Tracker(progress and (lambda report: portal.call(progress, report)))

        def work() -> None:
            try:
                with file_errors(), Session(self._endpoint, transport, tracker) as session:
                    value = operation(session)
                outcome.set_result(value)
            except Exception as error:  # The task group would wrap it in another.
                outcome.set_exception(error)

        async def wait_for_work() -> None:
            await anyio.to_thread.run_sync(work, limiter=self._workers)
            finished.set()

        try:
            async with portal, anyio.create_task_group() as tasks:
                tasks.start_soon(wait_for_work)
                try:
                    await finished.wait()
                finally:
                    tracker.cancel()
                    await portal.stop(cancel_remaining=not finished.is_set())
        finally:
            with anyio.CancelScope(shield=True):
                await transport.aclose()
        return outcome.result()


class _LoopTransport:
    def __init__(self, portal: BlockingPortal, connections: Connections[httpx.AsyncClient]) -> None:
        self._portal = portal
        self._open: set[httpx.Response] = set()
        self.client_for = connections.client_for

    @contextmanager
    def send(self, request: httpx.Request, **options: Any) -> Iterator[OpenReply]:
        if not isinstance(request.stream, httpx.AsyncByteStream):
            request.stream = _ThreadedBody(request.stream)
        response = self._portal.call(self._send, self.client_for(request.url), request, options)
        try:
            yield response, self._body(response)
        finally:
            with suppress(RuntimeError):  # After a cancellation, `aclose` closes it.
                self._portal.call(self._close, response)

    async def aclose(self) -> None:
        for response in list(self._open):
            await self._close(response)

    async def _send(
        self, client: httpx.AsyncClient, request: httpx.Request, options: dict[str, Any]
    ) -> httpx.Response:
        response = await client.send(request, stream=True, **options)
        self._open.add(response)
        return response

    async def _close(self, response: httpx.Response) -> None:
        await response.aclose()
        self._open.discard(response)

    def _body(self, response: httpx.Response) -> Iterator[bytes]:
        if response.is_stream_consumed:
            yield response.content
            return
        pieces = response.aiter_raw()

        async def next_piece() -> bytes | None:
            return await anext(pieces, None)

        while (piece := self._portal.call(next_piece)) is not None:
            yield piece


class _ThreadedBody(httpx.AsyncByteStream):
    """An upload, whose reading and compressing stay off the event loop."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = iter(chunks)

    async def __aiter__(self) -> AsyncIterator[bytes]:
        while (chunk := await anyio.to_thread.run_sync(next, self._chunks, None)) is not None:
            yield chunk
