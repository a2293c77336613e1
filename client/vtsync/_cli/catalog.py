"""`vtsync ls` and `vtsync rm`."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from vtsync._cli import options
from vtsync._cli.connection import Connection, connects
from vtsync._cli.feedback import Feedback
from vtsync._cli.text import counted
from vtsync._core.errors import NotFoundError
from vtsync_codec.base.errors import InputError

if TYPE_CHECKING:
    from vtsync._api.client import Client
    from vtsync_codec.protocol.wire.objects import ObjectInfo


@connects
def ls(
    prefix: Annotated[
        str, typer.Argument(metavar="PREFIX", help="Only names that start with this.")
    ] = "",
    files: Annotated[bool, typer.Option("--files", help="List the files of trees too.")] = False,
    as_json: options.Json = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only the names.")] = False,
    *,
    connection: Connection,
) -> None:
    """List the objects on the server. `ls TREE/` lists the files of a tree."""
    feedback = Feedback(quiet=quiet)
    client, prefix = connection.reach(prefix)
    with client:
        found = _listed(
            client, prefix.removeprefix("./"), with_files=files, with_sizes=as_json or not quiet
        )
        if as_json:
            return feedback.answer_json([info.model_dump() for info in found])
        for info in found:
            feedback.answer(info.name if quiet else _describe(info))
    return None


@connects
def rm(
    names: Annotated[list[str], typer.Argument(metavar="NAME", help="The objects to remove.")],
    quiet: options.Quiet = False,
    *,
    connection: Connection,
) -> None:
    """Remove objects from the server."""
    feedback = Feedback(quiet=quiet)
    for typed in names:
        client, name = connection.reach(typed)
        with client:
            client.delete(name)
        feedback.say(f"{name}: removed")


def _listed(
    client: "Client", prefix: str, *, with_files: bool, with_sizes: bool
) -> Iterator["ObjectInfo"]:
    is_empty = True
    for info in client.objects(prefix):
        is_empty, files = False, []
        # A server of release 1.0 does not say how large a tree is, and its listing does.
        if info.kind == "tree" and (with_files or (with_sizes and info.files is None)):
            with suppress(NotFoundError):  # removed just now
                files = client.files(info.name)
                totals = {"files": len(files), "files_size": sum(file.size for file in files)}
                info = info.model_copy(update=totals)
        yield info
        yield from files if with_files else ()
    if is_empty or with_files:
        parts = prefix.split("/")
        for count in range(1, len(parts)):
            with suppress(NotFoundError, InputError):  # no object, or no tree
                files = client.files("/".join(parts[:count]))
                yield from (file for file in files if file.name.startswith(prefix))


def _describe(info: "ObjectInfo") -> str:
    size = info.files_size if info.kind == "tree" else info.size
    shown_size = "-" if size is None else f"{size:,}"
    line = f"{info.kind:8} {shown_size:>15}  {info.sha256[:12]}  {info.name}"
    # For a script, the name is the rest of the line.
    is_for_people = info.files is not None and sys.stdout.isatty()
    return f"{line}  ({counted(info.files or 0, 'file')})" if is_for_people else line
