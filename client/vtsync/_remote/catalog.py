"""The requests that only a server answers, and that move no content.

Their replies are pydantic models, which are imported only when one is asked for.
"""

from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from vtsync._core.defaults import MAX_MESSAGE_SIZE
from vtsync._core.errors import NotFoundError
from vtsync._http.session import Call, Session
from vtsync._remote import routes
from vtsync._remote.names import RemoteName
from vtsync._remote.server import has_history
from vtsync_codec.base.errors import FormatError

if TYPE_CHECKING:
    from pydantic import BaseModel

    from vtsync_codec.protocol.wire.objects import ObjectInfo, ObjectPage, VersionInfo

Model = TypeVar("Model", bound="BaseModel")

# A page holds a thousand of the longest names, with every character escaped.
_MAX_PAGE_SIZE = 8 << 20
_MAX_HISTORY_SIZE = 4 << 20
# The first request for a message waits while the server reads the whole object.
_ENCODING_SECONDS = 120.0
# The server checks that it has each file of a tree, which takes a while in a bucket.
_ROLLBACK_SECONDS = 120.0


def list_page(session: Session, prefix: str, after: str) -> "ObjectPage":
    from vtsync_codec.protocol.wire.objects import ObjectPage

    target = routes.with_query(routes.OBJECTS, prefix=prefix or "", after=after)
    reply = session.fetch(Call("GET", target), _MAX_PAGE_SIZE)
    with suppress(ValueError):
        page = ObjectPage.model_validate_json(reply)
        if page.next is None or page.next > after:  # Otherwise the pages would never end.
            return page
    raise FormatError("The list of objects is damaged. Check the server's address, and try again.")


def delete(session: Session, name: str) -> None:
    session.fetch(Call("DELETE", routes.by_name("objects", name)), limit=0)


def get_message(session: Session, name: str, **query: object) -> bytes:
    target = routes.by_name("messages", name, **query)
    headers = {"Accept": "application/octet-stream"}
    call = Call("GET", target, headers=headers, extra_timeout=_ENCODING_SECONDS)
    return session.fetch(call, MAX_MESSAGE_SIZE)


def list_versions(session: Session, name: str) -> list["VersionInfo"]:
    from vtsync_codec.protocol.wire.objects import History

    call = Call("GET", routes.by_name("history", name))
    return _ask_of_history(session, name, call, History).versions


def roll_back(session: Session, name: str, version: str | None) -> "ObjectInfo":
    from vtsync_codec.protocol.wire.objects import ObjectInfo

    target = routes.by_name("rollback", name, version=version)
    call = Call("POST", target, extra_timeout=_ROLLBACK_SECONDS)
    return _ask_of_history(session, name, call, ObjectInfo)


def _ask_of_history(session: Session, name: str, call: Call, model: type[Model]) -> Model:
    try:
        reply = session.fetch(call, _MAX_HISTORY_SIZE)
    except NotFoundError:
        if has_history(RemoteName(session, name).peek()):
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
