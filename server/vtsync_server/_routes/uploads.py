"""The parts of a large request body. `_http/staged.py` joins them for their request."""

import asyncio
from contextlib import ExitStack
from http import HTTPStatus
from typing import Annotated

from fastapi import Path, Request

from vtsync_codec.base.wire import MAX_SIZE
from vtsync_server._core.errors import BusyError
from vtsync_server._http.bodies import Limit, as_it_arrives
from vtsync_server._routes.common import Writing, new_router
from vtsync_server._routes.openapi import binary_body
from vtsync_server._service.turns import not_yet
from vtsync_server._store.parts import ID_PATTERN

router = new_router("uploads")

_PART_LIMIT = Limit(16 << 20, "the size of a part")
# The largest body that is no object, such as a batch, whatever the limit on objects.
_MIN_BODY_LIMIT = 32 << 20
_WRITES_IN_FLIGHT = 2

UploadId = Annotated[
    str,
    Path(
        description="32 hex digits that the sender derives from the request and its body.",
        pattern=f"^{ID_PATTERN}$",
        examples=["0" * 32],
    ),
]


@router.put(
    "/v1/uploads/{upload}/{offset}",
    status_code=HTTPStatus.NO_CONTENT,
    openapi_extra=binary_body("Up to 16 MiB of the body, as it would be sent."),
)
async def put_part(
    service: Writing,
    upload: UploadId,
    offset: Annotated[int, Path(ge=0, le=MAX_SIZE, description="Where in the body it belongs.")],
    request: Request,
) -> None:
    """Stage a part of a body. What arrives is kept, even if the request is cut."""
    batches = as_it_arrives(request, _PART_LIMIT, service.settings.idle_seconds, offset)
    most = max(service.settings.max_object_size, _MIN_BODY_LIMIT)
    writes: list[asyncio.Task[None]] = []
    # A part is read here, so a slow sender holds no thread and keeps no other write waiting.
    with ExitStack() as stack:
        try:
            stack.enter_context(service.parts_arriving)
        except BusyError:
            raise not_yet() from None
        try:
            async for batch in batches:
                Limit(most, "VTSYNC_MAX_OBJECT_SIZE").check(offset + len(batch))
                if len(writes) == _WRITES_IN_FLIGHT:
                    await writes.pop(0)
                write = service.readers.run(service.store.parts.add, upload, offset, batch)
                writes.append(asyncio.create_task(write))
                offset += len(batch)
        finally:
            await asyncio.gather(*writes)


@router.delete("/v1/uploads/{upload}", status_code=HTTPStatus.NO_CONTENT)
async def delete_parts(service: Writing, upload: UploadId) -> None:
    """Free the parts of a body, if there are any."""
    await service.readers.run(service.store.parts.delete, upload)
