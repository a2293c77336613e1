"""Patches between two versions, in both directions."""

import hashlib
import time
from http import HTTPStatus
from typing import Annotated

from fastapi import Path, Request, Response

from vtsync_codec.protocol.wire.opening import MAX_WAIT_SECONDS
from vtsync_codec.protocol.wire.patch_address import PatchAddress
from vtsync_server._http.bodies import Body
from vtsync_server._routes.common import PULLS, Digest, Reading, Writing, immutable, new_router
from vtsync_server._routes.openapi import binary_body, binary_reply
from vtsync_server._service import downloads, patch_uploads, patches, pushes
from vtsync_server._service.turns import in_turn

router = new_router("patches")

_PATCH = "/v1/patches/{base}/{target}"

Target = Annotated[
    str,
    Path(
        description="A SHA-256. For two listings, `.N` may follow, which names a part of their "
        "files. Then `.raw` may follow, for a patch with no view.",
        examples=[hashlib.sha256(b"\n").hexdigest()],
    ),
]


@router.get(
    _PATCH, response_class=Response, responses={200: binary_reply("The patch.")}, tags=[PULLS]
)
async def get_patch(service: Reading, base: Digest, target: Target) -> Response:
    """A patch that an opening has offered. It is immutable, so any cache may keep it."""
    address = PatchAddress.parse(base, target)
    patch = await patches.find_patch(service, address, time.monotonic() + MAX_WAIT_SECONDS)
    return await downloads.derived(
        service, patches.derivation_of(address), patch, immutable(service)
    )


@router.put(_PATCH, status_code=HTTPStatus.NO_CONTENT, openapi_extra=binary_body("The patch."))
async def put_patch(service: Writing, base: Digest, target: Target, request: Request) -> None:
    """Store what a patch makes of stored content, without a name, if its SHA-256 is right."""
    address = PatchAddress.parse(base, target)
    await service.stored(address.base)  # early, to spare the upload
    body = Body(request, pushes.object_limit(service), service.settings.idle_seconds)
    await in_turn(service, request, patch_uploads.push_patch, service, address, body)
