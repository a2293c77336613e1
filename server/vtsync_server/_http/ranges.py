"""The rest of any reply, for a client whose connection was cut.

The route makes its reply as ever, and the start is left out here. A query is a POST that only
reads, so it gets this too. The client checks that the rest fits the start that it has.
"""

import base64
import re
from hashlib import sha256
from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from vtsync_server._core.errors import RefusalError

# A stream of unknown length is made anew for each range, so no range may start far into it.
MAX_SKIPPED = 32 << 20
# A range must state its end before its bytes. So of such a stream, this much is collected and sent.
_PORTION = 2 << 20
_REST = re.compile(r"bytes=([0-9]{1,18})-")


class _PortionSentError(Exception):
    """Stops a route whose further bytes nobody wants."""


class Ranges:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        first = _first_wanted(scope)
        if first is None:
            await self._app(scope, receive, send)
            return
        rest = _Rest(first, send)
        try:
            await self._app(scope, receive, rest.send)
        except* _PortionSentError:
            pass
        if not rest.has_begun:
            raise RefusalError(
                HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE,
                f"The reply has {rest.position:,} bytes, and the Range holds none of them.",
                {"content-range": f"bytes */{rest.position}"},
            )


def _first_wanted(scope: Scope) -> int | None:
    if scope["type"] != "http" or scope["method"] not in ("GET", "POST"):
        return None
    headers = Headers(scope=scope)
    match = _REST.fullmatch(headers.get("range", ""))
    return int(match[1]) if match and "if-range" not in headers else None


class _Rest:
    """One reply, from byte `first` on."""

    def __init__(self, first: int, send: Send) -> None:
        self._first = first
        self._send = send
        self._head: Message = {}
        self._size: int | None = None
        self._is_left_alone = False
        self._collected = bytearray()
        self.position = 0
        self.has_begun = False

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            length = Headers(raw=message["headers"]).get("content-length")
            self._head, self._size = message, None if length is None else int(length)
            is_too_far = length is None and self._first > MAX_SKIPPED
            self._is_left_alone = self.has_begun = message["status"] != HTTPStatus.OK or is_too_far
        if self._is_left_alone:
            await self._send(message)
        elif message["type"] == "http.response.body":
            await self._take(message.get("body", b""), is_last=not message.get("more_body"))

    async def _take(self, body: bytes, *, is_last: bool) -> None:
        is_whole = is_last and not self.position
        wanted = body[max(self._first - self.position, 0) :]
        self.position += len(body)
        if self._size is None:
            self._collected += wanted
            if self._collected and (is_last or len(self._collected) >= _PORTION):
                await self._begin(self.position, self.position if is_last else None, None)
                await self._send({"type": "http.response.body", "body": bytes(self._collected)})
                if not is_last:
                    raise _PortionSentError
            return
        if wanted and not self.has_begun:
            await self._begin(self._size, self._size, sha256(body).digest() if is_whole else None)
        if self.has_begun:
            await self._send(
                {"type": "http.response.body", "body": wanted, "more_body": not is_last}
            )

    async def _begin(self, stop: int, size: int | None, digest: bytes | None) -> None:
        headers = MutableHeaders(raw=list(self._head["headers"]))
        headers["content-length"] = str(stop - self._first)
        headers["content-range"] = f"bytes {self._first}-{stop - 1}/{size or '*'}"
        if digest:
            headers["repr-digest"] = f"sha-256=:{base64.b64encode(digest).decode()}:"
        self.has_begun = True
        await self._send({**self._head, "status": 206, "headers": headers.raw})
