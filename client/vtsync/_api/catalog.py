"""The small operations: describe, list, delete, roll back, and fetch a one-way message."""

from typing import TYPE_CHECKING

from vtsync._core.arguments import typed_name
from vtsync._fetch.listings import fetch_tree
from vtsync._fetch.members import Finder
from vtsync._http.session import Session
from vtsync._remote import catalog
from vtsync._remote.names import RemoteName
from vtsync_codec.base.errors import FormatError, InputError
from vtsync_codec.protocol.wire.names import check_version

if TYPE_CHECKING:
    from vtsync_codec import CascadeMessage, Message, Params
    from vtsync_codec.protocol.wire.objects import ObjectInfo, VersionInfo

list_page = catalog.list_page


def describe(session: Session, name: str) -> "ObjectInfo":
    from vtsync_codec.protocol.wire.objects import ObjectInfo

    name = typed_name(name)
    opening = Finder(RemoteName(session, name)).peek()
    return ObjectInfo(
        name=name,
        size=opening.size,
        sha256=opening.digest.hex(),
        kind="tree" if opening.is_tree else "sequence" if opening.alphabet else "file",
        alphabet=opening.alphabet,
    )


def list_files(session: Session, name: str) -> list["ObjectInfo"]:
    from vtsync_codec.protocol.wire.objects import ObjectInfo

    remote = RemoteName(session, typed_name(name))
    opening = remote.peek()
    if not opening.is_tree:
        raise InputError(f"{name} is not a tree, so it has no files. Use `info`.")
    return [
        ObjectInfo(name=f"{remote.name}/{entry.path}", size=entry.size, sha256=entry.digest.hex())
        for entry in fetch_tree(remote, opening).entries
        if entry.is_file
    ]


def delete(session: Session, name: str) -> None:
    catalog.delete(session, typed_name(name))


def list_versions(session: Session, name: str) -> list["VersionInfo"]:
    return catalog.list_versions(session, typed_name(name))


def roll_back(session: Session, name: str, version: str | None) -> "ObjectInfo":
    name = typed_name(name)
    if version is None:
        # "The one before" is named here, so that a repeated request cannot undo the first.
        versions = catalog.list_versions(session, name)
        version = next((v.sha256 for v in versions[1:2] if v.digest != versions[0].digest), None)
    return catalog.roll_back(session, name, None if version is None else check_version(version))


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
    query: dict[str, object] = {"edits": edits, "places": places, "new_bytes": new_bytes}
    query["smallest"] = "true" if smallest else None  # A server of release 1.0 refuses the field.
    if params:
        if not isinstance(params, Params):
            raise InputError(f"`params` is a vtsync_codec.Params, not {type(params).__name__}.")
        query |= params.model_dump(include={"chunk_length", "alphabet_size"})
        query["layers"] = ",".join(map(str, params.layers))
        if params.parity:
            query |= {"parity": params.parity.kind, **params.parity.model_dump(exclude={"kind"})}
    message = unpack_message(catalog.get_message(session, name, **query))
    if message.kind == "view":
        raise FormatError("The server sent another kind of message than was asked for.")
    return message
