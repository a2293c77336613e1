"""These routes carry patches between two versions, in both directions."""

import hashlib
from typing import Annotated

from fastapi import Path, Request, Response

from vtsync_codec.protocol.wire.patch_address import PatchAddress
from vtsync_server._http.bodies import RequestBody
from vtsync_server._routes.common import PULLS, Digest, Reading, Writing, new_router
from vtsync_server._routes.openapi import binary
from vtsync_server._routes.replies import immutable, reply
from vtsync_server._routes.writes import run_write
from vtsync_server._service import downloads, patch_uploads, patches

router = new_router("patches")

_PATCH = "/v1/patches/{base}/{target}"

PatchTarget = Annotated[
    str,
    Path(
        description="A SHA-256. For two listings, `.N` may follow, which names a part of their "
        "files. Then `.raw` may follow, for a patch with no view.",
        examples=[hashlib.sha256(b"\n").hexdigest()],
    ),
]


@router.get(_PATCH, **binary(gives="The patch."), tags=[PULLS])
async def get_patch(service: Reading, base: Digest, target: PatchTarget) -> Response:
    """A patch that an opening has offered. It is immutable, so any cache may keep it."""
    address = PatchAddress.parse(base, target)
    patch = await patches.find_patch(service, address)
    payload = await downloads.derived(service, patches.derivation_of(address), patch)
    return reply(service, payload, immutable(service))


@router.put(_PATCH, **binary(takes="The patch."))
async def put_patch(service: Writing, base: Digest, target: PatchTarget, request: Request) -> None:
    """Store what a patch makes of stored content, without a name, if its SHA-256 is right."""
    address = PatchAddress.parse(base, target)
    await service.stored(address.base)  # This spares the upload if the base is unknown.
    body = RequestBody(request, service.object_limit, service.settings.idle_seconds)
    await run_write(service, request, patch_uploads.push_patch, service, address, body)
