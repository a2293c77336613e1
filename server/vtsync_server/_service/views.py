"""A version's view. Its plain form is stored as a version too, so queries treat it like any."""

import os
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from vtsync_codec.views.plain_form import PlainForm, choose_view
from vtsync_codec.views.view import View
from vtsync_server._core.errors import UnknownVersionError
from vtsync_server._service.preparing import Job
from vtsync_server._service.service import Service
from vtsync_server._store.derived import ViewRecord, view_of
from vtsync_server._store.upload import Upload

# About how much larger an archive is once it is unfolded.
USUAL_GROWTH = 4


class ReadyView(NamedTuple):
    view: View
    plain_form: tuple[bytes, int] | None = None  # its digest and size, unless it is the content


async def ready_view(
    service: Service, digest: bytes, size: int, deadline: float
) -> ReadyView | None:
    """None if the version has no view, or it is not prepared by the deadline."""

    def sample() -> bytes:
        return bytes([choose_view(service.content(digest, size)) or 0])

    (number,) = await service.cache.fetch(("view", digest), sample, service.queries)
    if not number or View(number).is_identity:
        return ReadyView(View(number)) if number else None
    for _ in range(2):
        if not await service.derived(_job(service, View(number), digest, size), deadline):
            return None
        if ready := await service.readers.run(stored_view, service, digest):
            return ready
        # The record is damaged or its plain form has gone, so both are made again.
        await service.readers.run(service.store.derived.delete, [view_of(digest)])
    return None


def stored_view(service: Service, digest: bytes) -> ReadyView | None:
    """For a worker."""
    record = ViewRecord.unpack(service.store.derived.read(view_of(digest)) or b"")
    if record:
        with suppress(UnknownVersionError):
            size = service.find_stored(record.plain_digest).size
            return ReadyView(record.view, (record.plain_digest, size))
    return None


def prepare_view(service: Service, digest: bytes, size: int) -> None:
    """For a lane."""
    view = choose_view(service.store.versions.content(digest, size))  # the cache is for pulls
    if view and not view.is_identity:
        service.preparer.run(_job(service, view, digest, size))


def _job(service: Service, view: View, digest: bytes, size: int) -> Job:
    def make() -> Iterator[bytes]:
        content = service.content(digest, size)
        with PlainForm(view, content, service.store.backend.spool) as form:
            if form.folds_back():
                upload = Upload(form.file, form.plain.size, form.plain.sha256())
                form.file.seek(0, os.SEEK_END)
                service.store.add(upload)
                yield ViewRecord(view, upload.digest).pack()

    return Job("view", view_of(digest), USUAL_GROWTH * size, make)
