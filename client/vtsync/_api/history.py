"""A name's earlier versions: listing them, and going back to one."""

from typing import TYPE_CHECKING, TypeVar

from vtsync._core.arguments import typed_name
from vtsync._core.errors import NotFoundError
from vtsync._http.session import Call, Session
from vtsync._remote.reads import name_path, peek
from vtsync_codec.base.errors import FormatError
from vtsync_codec.protocol.wire.names import check_version
from vtsync_codec.protocol.wire.opening import Offer

if TYPE_CHECKING:
    from pydantic import BaseModel

    from vtsync_codec.protocol.wire.objects import ObjectInfo, VersionInfo

Model = TypeVar("Model", bound="BaseModel")

# Far above the longest history, with every character of its name escaped.
_MAX_REPLY_SIZE = 4 << 20
# The server checks that it has each file of a tree, which takes a while in a bucket.
_ROLLBACK_SECONDS = 120.0


def list_versions(session: Session, name: str) -> list["VersionInfo"]:
    from vtsync_codec.protocol.wire.objects import History

    name = typed_name(name)
    return _ask(session, name, Call("GET", f"/v1/history/{name_path(name)}"), History).versions


def roll_back(session: Session, name: str, version: str | None) -> "ObjectInfo":
    from vtsync_codec.protocol.wire.objects import ObjectInfo

    name = typed_name(name)
    if version is None:
        # "The one before" is named here, so that a repeated request cannot undo the first.
        versions = list_versions(session, name)
        version = next((v.sha256 for v in versions[1:2] if v.digest != versions[0].digest), None)
    query = "" if version is None else f"?version={check_version(version)}"
    call = Call("POST", f"/v1/rollback/{name_path(name)}{query}", extra_timeout=_ROLLBACK_SECONDS)
    return _ask(session, name, call, ObjectInfo)


def _ask(session: Session, name: str, call: Call, model: type[Model]) -> Model:
    try:
        reply = session.fetch(call, _MAX_REPLY_SIZE)
    except NotFoundError:
        opening = peek(session, name)
        if opening.protocol_version >= 2 and opening.offer != Offer.SITE:
            raise
        raise NotFoundError(
            f"{session.endpoint} keeps no history. That takes a vtsync server of release 1.1 or "
            "later.",
            404,
        ) from None
    try:
        return model.model_validate_json(reply)
    except ValueError:
        raise FormatError("The reply is damaged. Check the server's address.") from None
