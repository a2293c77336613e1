"""Describes an object, or the files of a tree. Unlike `_remote.catalog`, this works on a site."""

from typing import TYPE_CHECKING

from vtsync._core.arguments import typed_name
from vtsync._core.errors import InputError
from vtsync._fetch.listings import fetch_tree
from vtsync._fetch.members import Finder
from vtsync._http.session import Session
from vtsync._remote.names import RemoteName

if TYPE_CHECKING:
    from vtsync_codec.protocol.wire.objects import ObjectInfo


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
