"""Answers to queries whose reply was cut, kept for the next cut.

A query may take seconds to answer, and be long itself. So one that asks for a Range states its
body's digest, and may leave the body out. A replica that lacks the answer asks for the body.
"""

from collections import OrderedDict
from hashlib import sha256
from http import HTTPStatus

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from vtsync_server._core.errors import RefusalError
from vtsync_server._http.bodies import parse_content_digest

MAX_KEPT_SIZE, MAX_KEPT_ANSWERS = 32 << 20, 256

# The path, the body's digest, and the credentials: a route has accepted just these before.
_Key = tuple[str, bytes, str]


class RepeatedQueries:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._answers: OrderedDict[_Key, bytes] = OrderedDict()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_query = scope.get("method") == "POST" and _route_of(scope).startswith("/v1/q/")
        headers = Headers(scope=scope) if is_query else Headers()
        is_repeat = "range" in headers and "content-encoding" not in headers
        digest = is_repeat and parse_content_digest(headers.get("content-digest"))
        if not digest:
            await self._app(scope, receive, send)
            return
        key = scope["path"], digest, headers.get("authorization", "")
        if (answer := self._answers.get(key)) is not None:
            self._answers.move_to_end(key)
            length = [(b"content-length", b"%d" % len(answer))]
            await send({"type": "http.response.start", "status": 200, "headers": length})
            await send({"type": "http.response.body", "body": answer})
        elif headers.get("content-length") == "0":
            raise RefusalError(HTTPStatus.PRECONDITION_FAILED, "Send the query itself.")
        else:
            await self._answer_and_keep(key, scope, receive, send)

    async def _answer_and_keep(self, key: _Key, scope: Scope, receive: Receive, send: Send) -> None:
        query, status = sha256(), 0

        async def hashing() -> Message:
            message = await receive()
            query.update(message.get("body", b""))
            return message

        async def keeping(message: Message) -> None:
            nonlocal status
            if (
                status == HTTPStatus.OK
                and not message.get("more_body")
                and query.digest() == key[1]
            ):
                self._keep(key, message["body"])
            status = message.get("status", 0)  # so only a body in one piece is kept
            await send(message)

        await self._app(scope, hashing, keeping)

    def _keep(self, key: _Key, answer: bytes) -> None:
        answers = self._answers
        answers[key] = answer
        while len(answers) > MAX_KEPT_ANSWERS or sum(map(len, answers.values())) > MAX_KEPT_SIZE:
            answers.popitem(last=False)


def _route_of(scope: Scope) -> str:
    """The path without the prefix that the app is mounted under."""
    return str(scope["path"].removeprefix(scope.get("root_path", "")))
