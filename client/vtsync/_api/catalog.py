"""The small operations: describe, list, delete, and fetch a one-way message."""

from contextlib import suppress
from typing import TYPE_CHECKING
from urllib.parse import urlencode

from vtsync._core.arguments import typed_name
from vtsync._core.defaults import MAX_MESSAGE_SIZE
from vtsync._fetch.compare import Wanted, peek
from vtsync._fetch.resolve import Finder, fetch_tree
from vtsync._http.session import Call, Session
from vtsync._remote.reads import name_path
from vtsync_codec.base.errors import FormatError, InputError

if TYPE_CHECKING:
    from vtsync_codec import CascadeMessage, Message, Params
    from vtsync_codec.protocol.wire.objects import ObjectInfo, ObjectPage

# A thousand of the longest names, with every character escaped.
_MAX_PAGE_SIZE = 8 << 20
# The first request for a message waits while the server reads the whole object.
_ENCODING_SECONDS = 120.0


def describe(session: Session, name: str) -> "ObjectInfo":
    from vtsync_codec.protocol.wire.objects import ObjectInfo

    name = typed_name(name)
    header = Finder(session, Wanted(name)).peek()
    return ObjectInfo(
        name=name,
        size=header.size,
        sha256=header.digest.hex(),
        kind="tree" if header.is_tree else "sequence" if header.alphabet else "file",
        alphabet=header.alphabet,
    )


def list_page(session: Session, prefix: str, after: str) -> "ObjectPage":
    from vtsync_codec.protocol.wire.objects import ObjectPage

    query = urlencode({"prefix": prefix or "", "after": after}, errors="replace")
    reply = session.fetch(Call("GET", f"/v1/objects?{query}"), _MAX_PAGE_SIZE)
    with suppress(ValueError):
        page = ObjectPage.model_validate_json(reply)
        if page.next is None or page.next > after:  # or else the pages would never end
            return page
    raise FormatError("The list of objects is damaged. Check the server's address, and try again.")


def list_files(session: Session, name: str) -> list["ObjectInfo"]:
    from vtsync_codec.protocol.wire.objects import ObjectInfo

    wanted = Wanted(typed_name(name))
    header = peek(session, wanted)
    if not header.is_tree:
        raise InputError(f"{name} is not a tree, so it has no files. Use `info`.")
    return [
        ObjectInfo(name=f"{wanted.name}/{entry.path}", size=entry.size, sha256=entry.digest.hex())
        for entry in fetch_tree(session, wanted, header).listing
        if entry.is_file
    ]


def delete(session: Session, name: str) -> None:
    session.fetch(Call("DELETE", f"/v1/objects/{name_path(typed_name(name))}"), limit=0)


def fetch_message(
    session: Session,
    name: str,
    edits: int | None,
    params: "Params | None",
    places: int | None,
    new_bytes: int | None,
    smallest: bool,
) -> "Message | CascadeMessage":
    from vtsync_codec import Params, unpack_message

    stray = params if edits is None else new_bytes
    if (edits is None) == (places is None) or stray is not None:
        raise InputError("Ask either for edits (and params), or for places (and new_bytes).")
    if smallest and (edits is None or params is not None):
        raise InputError("`smallest` chooses the code for `edits`. Give edits, and no params.")
    fields: dict[str, object] = {"edits": edits, "places": places, "new_bytes": new_bytes}
    fields["smallest"] = "true" if smallest else None  # a server of release 1.0 refuses the field
    if params:
        if not isinstance(params, Params):
            raise InputError(f"`params` is a vtsync_codec.Params, not {type(params).__name__}.")
        fields |= params.model_dump(include={"chunk_length", "alphabet_size"})
        fields["layers"] = ",".join(map(str, params.layers))
        if params.parity:
            fields |= {"parity": params.parity.kind, **params.parity.model_dump(exclude={"kind"})}
    query = urlencode({field: value for field, value in fields.items() if value is not None})
    call = Call(
        "GET",
        f"/v1/messages/{name_path(name)}?{query}",
        headers={"Accept": "application/octet-stream"},
        extra_timeout=_ENCODING_SECONDS,
    )
    message = unpack_message(session.fetch(call, MAX_MESSAGE_SIZE))
    if message.kind == "view":
        raise FormatError("The server sent another kind of message than was asked for.")
    return message
