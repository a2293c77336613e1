"""A version's plain form is stored as a version too, so queries treat it like any other."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from vtsync_codec.views.plain_form import PlainForm, choose_view
from vtsync_codec.views.view import View
from vtsync_server._core.errors import UnknownVersionError
from vtsync_server._service.preparing import Job
from vtsync_server._service.service import Service
from vtsync_server._store.derived import ViewRecord, view_of
from vtsync_server._store.upload import SpooledUpload
from vtsync_server._store.versions import AnyVersion, VersionRef

# An archive is about this many times larger once it is unfolded.
USUAL_GROWTH = 4


class ReadyView(NamedTuple):
    view: View
    plain_form: VersionRef | None = None  # It is None where the content is its own plain form.


async def ready_view(service: Service, version: AnyVersion, deadline: float) -> ReadyView | None:
    """Return None if the version has no view, or if that is not prepared by the deadline."""

    def sample() -> bytes:
        return bytes([choose_view(service.content(version)) or 0])

    (number,) = await service.cache.fetch(("view", version.digest), sample, service.queries)
    if not number or View(number).is_identity:
        return ReadyView(View(number)) if number else None
    for _ in range(2):
        if not await service.derived(_job(service, View(number), version), deadline):
            return None
        if ready := await service.readers.run(stored_view, service, version.digest):
            return ready
        # The record is damaged or its plain form has gone, so both are made again.
        await service.readers.run(service.store.derived.delete, [view_of(version.digest)])
    return None


def stored_view(service: Service, digest: bytes) -> ReadyView | None:
    record = ViewRecord.unpack(service.store.derived.read(view_of(digest)) or b"")
    if record:
        with suppress(UnknownVersionError):
            return ReadyView(record.view, service.find_stored(record.plain_digest))
    return None


def prepare_view(service: Service, version: AnyVersion) -> None:
    # The content is read past the cache, which is for pulls.
    view = choose_view(service.store.versions.content(version.digest, version.size))
    if view and not view.is_identity:
        service.preparer.run(_job(service, view, version))


def _job(service: Service, view: View, version: AnyVersion) -> Job:
    def make() -> Iterator[bytes]:
        content = service.content(version)
        with PlainForm(view, content, service.store.backend.spool) as form:
            if form.folds_back():
                upload = SpooledUpload(form.file, form.plain.size, form.plain.sha256())
                service.store.add(upload)
                yield ViewRecord(view, upload.digest).pack()

    return Job("view", view_of(version.digest), USUAL_GROWTH * version.size, make)
