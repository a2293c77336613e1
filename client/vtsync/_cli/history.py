"""`vtsync log` and `vtsync rollback`."""

from datetime import UTC
from typing import TYPE_CHECKING, Annotated

import typer

from vtsync._cli import options
from vtsync._cli.connection import Connection, connects
from vtsync._cli.feedback import Feedback

if TYPE_CHECKING:
    from vtsync_codec.protocol.wire.objects import VersionInfo

Name = Annotated[str, typer.Argument(metavar="NAME", help="The object on the server.")]


@connects
def log(
    name: Name,
    as_json: options.Json = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only the digests.")] = False,
    *,
    connection: Connection,
) -> None:
    """List an object's versions, newest first."""
    feedback = Feedback(quiet=quiet)
    client, name = connection.reach(name)
    with client:
        versions = client.log(name)
    if as_json:
        feedback.answer_json([version.model_dump(mode="json") for version in versions])
        return
    for version in versions:
        feedback.answer(version.sha256 if quiet else _describe(version, version is versions[0]))


@connects
def rollback(
    name: Name,
    version: Annotated[
        str | None,
        typer.Argument(
            metavar="VERSION", help="As `vtsync log` prints it. Default: the one before."
        ),
    ] = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    *,
    connection: Connection,
) -> None:
    """Make an earlier version of an object current again."""
    feedback = Feedback(quiet=quiet)
    client, name = connection.reach(name)
    with client:
        info = client.rollback(name, version)
    if as_json:
        feedback.answer_json(info.model_dump(mode="json"))
    else:
        feedback.say(f"{name}: rolled back to {info.sha256[:12]}")


def _describe(version: "VersionInfo", is_current: bool) -> str:
    time = f"{version.time.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC" if version.time else "-"
    size = version.files_size if version.kind == "tree" else version.size
    state = "current" if is_current else "" if version.stored else "freed"
    shown_size = "-" if size is None else f"{size:,}"
    return f"{version.sha256[:12]}  {time:23}  {version.kind:8} {shown_size:>15}  {state}".rstrip()
