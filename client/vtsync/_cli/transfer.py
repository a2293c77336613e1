"""`vtsync push` and `vtsync pull`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vtsync._cli import options
from vtsync._cli.feedback import Feedback
from vtsync._cli.options import connect, readable, writable
from vtsync._cli.reports import closing_line, fields, report_pull
from vtsync._cli.watch import keep_current
from vtsync._defaults import DEFAULT_RETRIES, DEFAULT_TIMEOUT
from vtsync_codec.base.errors import InputError

if TYPE_CHECKING:
    from vtsync._results import PullResult


def push(
    path: Annotated[str, typer.Argument(metavar="PATH", help="A file, a folder, or -.")],
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Default: the last part of PATH.")
    ] = None,
    alphabet: options.Letters = None,
    exclude: options.Exclude = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    server: options.Server = None,
    timeout: options.Timeout = DEFAULT_TIMEOUT,
    retries: options.Retries = DEFAULT_RETRIES,
    ca_file: options.CaFile = None,
) -> None:
    """Publish a file or a folder under a name."""
    if name is None:
        if path == "-":
            raise InputError("Standard input has no name. Give one: vtsync push - NAME.")
        name = Path(os.path.abspath(path)).name  # noqa: PTH100 (a link keeps its own name)
    feedback = Feedback(quiet=quiet)
    with connect(server, timeout, retries, ca_file) as client, feedback.working(f"Pushing {name}"):
        result = client.push(
            name,
            readable(path),
            alphabet=alphabet,
            exclude=exclude or (),
            progress=feedback.progress,
        )
    if as_json:
        feedback.answer_json(fields(result))
    else:
        feedback.say(closing_line(result))


def pull(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The object on the server.")],
    path: Annotated[
        str | None,
        typer.Argument(
            metavar="PATH", help="A file, a folder, or -. Default: the last part of NAME."
        ),
    ] = None,
    other: Annotated[
        str | None, typer.Option("--from", metavar="OTHER", help="Take this as the stale copy.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", "-n", help="Only say whether PATH would change.")
    ] = False,
    delete: Annotated[
        bool, typer.Option("--delete", help="Remove what the server's tree does not list.")
    ] = False,
    exclude: options.Exclude = None,
    at: Annotated[
        str | None, typer.Option(metavar="VERSION", help="An earlier version, as `log` prints it.")
    ] = None,
    raw: Annotated[
        bool, typer.Option("--raw", help="Use no view: sync an archive as it is.")
    ] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Keep running, and pull each new version.")
    ] = False,
    interval: Annotated[
        float,
        typer.Option(min=0.01, max=86_400, metavar="SECONDS", help="Between checks of --watch."),
    ] = 2,
    explain: Annotated[
        bool, typer.Option("--explain", help="Show the steps taken, and a map of the file.")
    ] = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    server: options.Server = None,
    timeout: options.Timeout = DEFAULT_TIMEOUT,
    retries: options.Retries = DEFAULT_RETRIES,
    ca_file: options.CaFile = None,
) -> None:
    """Bring a file or a folder up to date."""
    if watch and (path == "-" or other is not None):
        raise InputError("--watch repairs PATH from its last version. Leave out - and --from.")
    if watch and at is not None:
        raise InputError("--watch follows the current version. Leave out --at.")
    feedback = Feedback(quiet=quiet, stdout_is_taken=path == "-")

    def pull_once() -> "PullResult":
        with feedback.working(f"Pulling {name}"):
            result = client.pull(
                name,
                None if path is None else writable(path),
                stale=None if other is None else readable(other),
                dry_run=dry_run,
                delete=delete,
                at=at,
                raw=raw,
                exclude=exclude or (),
                progress=feedback.progress,
            )
        report_pull(feedback, result, as_json=as_json, explain=explain, dry_run=dry_run)
        return result

    with connect(server, timeout, retries, ca_file) as client:
        if watch:
            keep_current(client, name, pull_once, interval)
        else:
            pull_once()
