"""The routes that a push uses."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import urlencode

from vtsync._core.errors import NetworkError, ServerError
from vtsync._core.tracker import Meter
from vtsync._http.replies import digest_field
from vtsync._http.session import MAX_NOTICE_SIZE, Call, Session
from vtsync._remote import uploads
from vtsync._remote.reads import MAX_OPENING_SIZE, name_path
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Bytes, MemorySource, Source
from vtsync_codec.base.wire import DIGEST_SIZE, sized
from vtsync_codec.protocol.wire.names import to_base64url
from vtsync_codec.protocol.wire.opening import MAX_WAIT_SECONDS, PROTOCOL_VERSION, Opening
from vtsync_codec.protocol.wire.patch_address import PatchAddress

# In a bucket, each file of a tree costs the server a request of its own.
_SECONDS_PER_FILE = 0.02
# Bytes a second, for a server that must fold an archive before it can check it.
_SLOWEST_PATCHING_RATE = 2e5
# Where a batch cannot be staged and keeps being cut, it is split into this many.
_SMALLER_BATCHES = 16


class OutdatedError(ServerError):
    """The server lacks files that an earlier command left there, or found there."""


class Label(NamedTuple):
    """What a name says about its content."""

    name: str
    alphabet: str | None = None
    tree_files: int | None = None  # how many the listing names, if it is one

    def target(self, **query: str) -> str:
        if self.alphabet:
            query["alphabet"] = self.alphabet
        if self.tree_files is not None:
            query["tree"] = "true"
        return f"/v1/objects/{name_path(self.name)}?{urlencode(query)}".rstrip("?")


def point(session: Session, label: Label, digest: bytes) -> bool:
    """Point a name at content that the server has. False if it lacks some of it."""
    return point_or_open(session, label, digest, None) is True


def point_or_open(
    session: Session, label: Label, digest: bytes, size: int | None, *, raw: bool = False
) -> bool | Opening:
    """With the content's size, a server that lacks it may give the current version's opening."""
    query = {"version": to_base64url(digest)} | ({"size": str(size)} if size else {})
    if raw:
        query["raw"] = "1"
    call = Call("PUT", label.target(**query), extra_timeout=MAX_WAIT_SECONDS if size else 0.0)
    call = _about_files(uploads.in_turn(session, call), label.tree_files or 0)
    try:
        reply = session.fetch(call, MAX_OPENING_SIZE)
    except ServerError as error:
        if error.status not in (404, 409):
            raise
        return False
    if size and reply[:1] == bytes([PROTOCOL_VERSION]):
        return Opening.unpack(reply)
    _check_confirmed(session, reply, digest)
    return True


def put_object(
    session: Session, label: Label, content: Source, digest: bytes, meter: Meter
) -> None:
    call = Call("PUT", label.target(), headers={"Content-Digest": digest_field(digest)})
    call = _about_files(call, label.tree_files or 0)
    try:
        reply = uploads.send(session, call, content, meter, MAX_NOTICE_SIZE, digest)
    except ServerError as error:
        if error.status == 409 and session.has_resumed:
            raise OutdatedError(str(error), error.status) from None
        raise
    _check_confirmed(session, reply, digest)


def put_version(session: Session, content: Source, digest: bytes, meter: Meter) -> None:
    call = Call("PUT", f"/v1/versions/{to_base64url(digest)}", is_immutable=True)
    uploads.send(session, call, content, meter, 0, digest)


def put_patch(
    session: Session, address: PatchAddress, patch: Source, size: int, meter: Meter
) -> None:
    """`size` is that of what the patch makes, which the server must write before it replies."""
    call = Call("PUT", address.path, extra_timeout=size / _SLOWEST_PATCHING_RATE, is_immutable=True)
    uploads.send(session, call, patch, meter, 0)


def put_versions(session: Session, contents: Sequence[tuple[bytes, Bytes]], meter: Meter) -> None:
    records = b"".join(digest + sized(content) for digest, content in contents)
    call = _about_files(Call("POST", "/v1/versions", is_immutable=True), len(contents))
    try:
        uploads.send(session, call, MemorySource(records), meter, 0)
    except NetworkError:
        if session.can_stage or len(contents) < 2:
            raise
        step = max(len(contents) // _SMALLER_BATCHES, 1)
        for start in range(0, len(contents), step):
            put_versions(session, contents[start : start + step], meter)


def find_missing(session: Session, digests: Sequence[bytes]) -> set[bytes]:
    """An interrupted push gets the same answer again, so that it forms the same batches."""
    asked = MemorySource(b"".join(digests))
    call = _about_files(Call("POST", "/v1/versions/missing", is_immutable=True), len(digests))
    reply = uploads.send(session, call, asked, None, asked.size)
    return {reply[start : start + DIGEST_SIZE] for start in range(0, len(reply), DIGEST_SIZE)}


def _check_confirmed(session: Session, reply: bytes, digest: bytes) -> None:
    """A captive portal also answers 200. Only a vtsync server has the digest as a field."""
    if f'"{digest.hex()}"'.encode() not in reply:
        raise FormatError(
            f"{session.endpoint} did not confirm the push. "
            "Check that this is the address of a vtsync server."
        )


def _about_files(call: Call, count: int) -> Call:
    return replace(call, extra_timeout=call.extra_timeout + count * _SECONDS_PER_FILE)
