"""Writes take turns. One that would wait longer than its sender does is told to come back."""

import asyncio
import re
from collections.abc import Callable
from http import HTTPStatus
from typing import ParamSpec, TypeVar

from fastapi import Request

from vtsync_server._core.errors import BusyError, RefusalError
from vtsync_server._service.service import Service

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Less than a client's default timeout. Past that it would leave a dead request in the queue.
MAX_TURN_SECONDS = 25.0
# Time for a free thread to take the job up.
_MIN_TURN_SECONDS = 0.25
_PREFERRED_WAIT = re.compile(r"\bwait=([0-9]{1,9})")  # RFC 7240


def not_yet() -> RefusalError:
    return RefusalError(
        HTTPStatus.SERVICE_UNAVAILABLE,
        "The server is at its limit of writes at once (VTSYNC_MAX_UPLOADS). Try again in a moment.",
        {"retry-after": "1", "upload-queued": "?1"},
    )


async def in_turn(
    service: Service,
    request: Request,
    job: Callable[Arguments, Result],
    *args: Arguments.args,
    **kwargs: Arguments.kwargs,
) -> Result:
    """Run a job on one of the threads for writes."""
    seconds = MAX_TURN_SECONDS
    if match := _PREFERRED_WAIT.search(request.headers.get("prefer", "")):
        seconds = min(max(int(match[1]), _MIN_TURN_SECONDS), seconds)
    try:
        future = service.writers.submit(lambda: job(*args, **kwargs))
    except BusyError:
        raise not_yet() from None
    outcome = asyncio.wrap_future(future)
    await asyncio.wait([outcome], timeout=seconds)
    if future.cancel():  # which fails for a job that has begun
        raise not_yet()
    return await outcome
