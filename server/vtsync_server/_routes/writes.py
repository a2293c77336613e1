"""Writes are queued. One that would wait longer than its sender does is told to come back."""

import asyncio
import re
from collections.abc import Callable

from fastapi import Request

from vtsync_server._core.errors import BusyError, WritesBusyError
from vtsync_server._core.pool import Arguments, Result
from vtsync_server._service.service import Service

# This is less than a client's default timeout, past which it would leave a dead request queued.
_MAX_QUEUED_SECONDS = 25.0
# A free thread takes the job up within this time.
_MIN_QUEUED_SECONDS = 0.25
_PREFERRED_WAIT = re.compile(r"\bwait=([0-9]{1,9})")  # RFC 7240 defines this.


async def run_write(
    service: Service, request: Request, job: Callable[[*Arguments], Result], *arguments: *Arguments
) -> Result:
    seconds = _MAX_QUEUED_SECONDS
    if match := _PREFERRED_WAIT.search(request.headers.get("prefer", "")):
        seconds = min(max(int(match[1]), _MIN_QUEUED_SECONDS), seconds)
    try:
        future = service.writers.submit(lambda: job(*arguments))
    except BusyError:
        raise WritesBusyError from None
    outcome = asyncio.wrap_future(future)
    await asyncio.wait([outcome], timeout=seconds)
    if future.cancel():  # This fails for a job that has begun.
        raise WritesBusyError
    return await outcome
