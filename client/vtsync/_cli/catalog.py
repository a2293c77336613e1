"""`vtsync ls` and `vtsync rm`."""

from typing import Annotated

import typer

from vtsync._cli import options
from vtsync._cli.feedback import Feedback
from vtsync._cli.options import connect
from vtsync._defaults import DEFAULT_RETRIES, DEFAULT_TIMEOUT


def ls(
    prefix: Annotated[
        str, typer.Argument(metavar="PREFIX", help="Only names that start with this.")
    ] = "",
    as_json: options.Json = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only the names.")] = False,
    server: options.Server = None,
    timeout: options.Timeout = DEFAULT_TIMEOUT,
    retries: options.Retries = DEFAULT_RETRIES,
    ca_file: options.CaFile = None,
) -> None:
    """List the objects on the server."""
    feedback = Feedback(quiet=quiet)
    with connect(server, timeout, retries, ca_file) as client:
        if as_json:
            return feedback.answer_json([info.model_dump() for info in client.objects(prefix)])
        for info in client.objects(prefix):
            size = "-" if info.kind == "tree" else f"{info.size:,}"  # not that of its files
            details = "" if quiet else f"{info.kind:8} {size:>15}  {info.sha256[:12]}  "
            feedback.answer(details + info.name)
    return None


def rm(
    names: Annotated[list[str], typer.Argument(metavar="NAME", help="The objects to remove.")],
    quiet: options.Quiet = False,
    server: options.Server = None,
    timeout: options.Timeout = DEFAULT_TIMEOUT,
    retries: options.Retries = DEFAULT_RETRIES,
    ca_file: options.CaFile = None,
) -> None:
    """Remove objects from the server."""
    feedback = Feedback(quiet=quiet)
    with connect(server, timeout, retries, ca_file) as client:
        for name in names:
            client.delete(name)
            feedback.say(f"{name}: removed")
