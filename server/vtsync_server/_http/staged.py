"""A request that names its body, which was staged in parts, in place of carrying it.

A route sees an ordinary body: the stated length of the parts, then whatever the request carries
itself. The store is read only when the route draws on it, so the route's checks of access,
conditions and size all come first. `pending` asks for just those, and for how much of the body is
here.
"""

import asyncio
import re
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from http import HTTPStatus
from typing import Any

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from vtsync_codec.base.errors import FormatError
from vtsync_server._core.errors import RefusalError
from vtsync_server._store.parts import ID_PATTERN, Part, Parts

InThread = Callable[..., Awaitable[Any]]

# For this long, a request whose reply was lost can be made again.
LINGER_SECONDS = 300

_FIELD = re.compile(rf"({ID_PATTERN}); *length=([0-9]{{1,18}})(; *pending)?")
# A bucket's round trips overlap for this many bytes, or parts, at a time.
_READ_AHEAD, _MOST_PARTS = 8 << 20, 64


class StagedBodies:
    def __init__(self, app: ASGIApp, parts: Parts, in_thread: InThread) -> None:
        self._app = app
        self._parts = parts
        self._in_thread = in_thread
        self._deletions: set[asyncio.Task[None]] = set()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["method"] in ("PUT", "POST"):
            inner, _, outer = Headers(scope=scope).get("content-encoding", "").rpartition(",")
            if outer.strip().lower() == "staged":
                headers = MutableHeaders(scope=scope)
                if not (match := _FIELD.fullmatch(headers.get("staged-body", ""))):
                    raise FormatError("A staged body needs `Staged-Body: ID; length=BYTES`.")
                headers["content-encoding"] = inner.strip() or "identity"
                if "transfer-encoding" not in headers:
                    own_length = int(headers.get("content-length", 0))
                    headers["content-length"] = str(int(match[2]) + own_length)
                length = None if match[3] else int(match[2])
                receive = _Staged(self._parts, self._in_thread, match[1], length, receive).receive
                await self._app(scope, receive, self._tidying(match[1], send))
                return
        await self._app(scope, receive, send)

    def _tidying(self, upload: str, send: Send) -> Send:
        """After a success the parts are deleted, which spares a distant sender a round trip."""

        async def delete_later() -> None:
            await asyncio.sleep(LINGER_SECONDS)
            with suppress(Exception):  # gc is the fallback
                await self._in_thread(self._parts.delete, upload)

        async def watched(message: Message) -> None:
            if message.get("status", HTTPStatus.BAD_REQUEST) < HTTPStatus.MULTIPLE_CHOICES:
                self._deletions.add(task := asyncio.create_task(delete_later()))
                task.add_done_callback(self._deletions.discard)
            await send(message)

        return watched


class _Staged:
    def __init__(
        self, parts: Parts, in_thread: InThread, upload: str, length: int | None, wire: Receive
    ) -> None:
        self._parts = parts
        self._in_thread = in_thread
        self._upload = upload
        self._length = length  # None while it is pending
        self._wire = wire
        self._unread: deque[Part] | None = None
        self._ready: deque[tuple[Part, bytes | None]] = deque()
        self._position = 0

    async def receive(self) -> Message:
        if self._unread is None:
            chain: list[Part] = await self._in_thread(self._parts.chain, self._upload)
            reached = chain[-1].stop if chain else 0
            if not self._length or reached < self._length:
                raise _incomplete(reached)
            self._unread = deque(chain)
        if self._position == self._length:
            return await self._wire()
        if not self._ready:
            await self._read_ahead(self._unread)
        part, data = self._ready.popleft()
        if data is None:
            raise _incomplete(self._position)
        body = data[self._position - part.start : (self._length or 0) - part.start]
        self._position += len(body)
        return {"type": "http.request", "body": body, "more_body": True}

    async def _read_ahead(self, unread: deque[Part]) -> None:
        some = [unread.popleft()]
        while unread and len(some) < _MOST_PARTS and some[-1].stop - some[0].start < _READ_AHEAD:
            some.append(unread.popleft())
        self._ready.extend(zip(some, await self._in_thread(self._parts.read, some), strict=True))


def _incomplete(offset: int) -> RefusalError:
    return RefusalError(
        HTTPStatus.CONFLICT,
        f"The store has the first {offset:,} bytes of this body. Upload the rest.",
        {"upload-offset": str(offset)},
    )
