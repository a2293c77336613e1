"""The commands that move content: `push`, `pull` and `publish`."""

import os
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from vtsync._cli import options
from vtsync._cli.connection import TransferConnection, connects
from vtsync._cli.feedback import Feedback
from vtsync._cli.options import check_one_standard_input, exclusion_rules, readable, writable
from vtsync._cli.reports import report_publish, report_pull, report_push
from vtsync._cli.watch import Watch
from vtsync._core.defaults import DEFAULT_KEEP, MAX_KEEP
from vtsync._core.errors import InputError
from vtsync._core.results import PullResult
from vtsync._local.streams import is_standard_output, is_stream

Input = Annotated[str, Argument(metavar="PATH", help="A file, a folder, or -.")]
NewName = Annotated[str | None, Argument(metavar="NAME", help="Default: the last part of PATH.")]
MaxDelete = Annotated[
    int | None,
    Option(min=0, metavar="N", help="Change nothing if more than N paths would be deleted."),
]
Raw = Annotated[bool, Option("--raw", help="Use no view: sync an archive as it is.")]
DryPush = Annotated[bool, Option("--dry-run", "-n", help="Only say whether NAME would change.")]
DryPull = Annotated[bool, Option("--dry-run", "-n", help="Only say whether PATH would change.")]
Name = Annotated[str, Argument(metavar="NAME", help="An object, a file of a tree, or its address.")]
From = Annotated[str | None, Option("--from", metavar="OTHER", help="Take this as the stale copy.")]
Delete = Annotated[bool, Option("--delete", help="Remove what the server's tree does not list.")]
Watching = Annotated[bool, Option("--watch", help="Keep running, and pull each new version.")]
Explain = Annotated[bool, Option("--explain", help="Show the steps taken, and a map of the file.")]


@connects
def push(
    path: Input,
    name: NewName = None,
    alphabet: options.Letters = None,
    dry_run: DryPush = False,
    exclude: options.Exclude = None,
    exclude_from: options.ExcludeFrom = None,
    max_delete: MaxDelete = None,
    raw: Raw = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    *,
    connection: TransferConnection,
) -> None:
    """Publish a file or a folder under a name."""
    check_one_standard_input(path, *exclude_from or ())
    feedback = Feedback(quiet=quiet)
    client, given = connection.reach(name or "")
    if given or name == "":
        name = given
    elif path == "-":
        raise InputError("Standard input has no name. Give one: vtsync push - NAME.")
    else:
        name = Path(os.path.abspath(path)).name  # noqa: PTH100 (a link keeps its own name)
    with client, feedback.working(f"Pushing {name}"):
        result = client.push(
            name,
            readable(path),
            alphabet=alphabet,
            dry_run=dry_run,
            max_delete=max_delete,
            exclude=exclusion_rules(exclude, exclude_from),
            raw=raw,
            progress=feedback.progress,
        )
    report_push(feedback, result, as_json=as_json, dry_run=dry_run)


@connects
def pull(
    name: Name,
    path: Annotated[
        str | None,
        Argument(metavar="PATH", help="A file, a folder, or -. Default: the last part of NAME."),
    ] = None,
    other: From = None,
    dry_run: DryPull = False,
    delete: Delete = False,
    exclude: options.Exclude = None,
    exclude_from: options.ExcludeFrom = None,
    max_delete: MaxDelete = None,
    at: Annotated[
        str | None, Option(metavar="VERSION", help="An earlier version, as `log` prints it.")
    ] = None,
    raw: Raw = False,
    write_device: Annotated[
        bool, Option("--write-device", help="PATH is a block device: overwrite it in place.")
    ] = False,
    watch: Watching = False,
    interval: Annotated[
        float, Option(min=0.01, max=86_400, metavar="SECONDS", help="Between checks of --watch.")
    ] = 2,
    explain: Explain = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    *,
    connection: TransferConnection,
) -> None:
    """Bring a file or a folder up to date."""
    is_written_once = path == "-" or write_device or (path is not None and is_stream(Path(path)))
    if watch and (is_written_once or other is not None):
        raise InputError(
            "--watch repairs PATH from its last version. "
            "Name a file or a folder, and leave out --from."
        )
    if watch and at is not None:
        raise InputError("--watch follows the current version. Leave out --at.")
    feedback = Feedback(quiet=quiet, stdout_is_taken=is_standard_output(path))
    check_one_standard_input(other or "", *exclude_from or ())
    patterns = exclusion_rules(exclude, exclude_from)
    client, name = connection.reach(name)

    def pull_once() -> PullResult:
        with feedback.working(f"Pulling {name}"):
            return client.pull(
                name,
                None if path is None else writable(path),
                stale=None if other is None else readable(other),
                dry_run=dry_run,
                delete=delete,
                at=at,
                raw=raw,
                max_delete=max_delete,
                exclude=patterns,
                write_device=write_device,
                progress=feedback.progress,
            )

    report = partial(report_pull, feedback, as_json=as_json, explain=explain, dry_run=dry_run)
    with client:
        if watch:
            Watch(client, name, patterns, pull_once, report).run(interval)
        else:
            report(pull_once())


def publish(
    path: Input,
    site: Annotated[str, Argument(metavar="SITE", help="A folder, or s3://BUCKET/PREFIX.")],
    name: NewName = None,
    keep: Annotated[
        int, Option(min=0, max=MAX_KEEP, metavar="N", help="Earlier versions to patch from.")
    ] = DEFAULT_KEEP,
    alphabet: options.Letters = None,
    exclude: options.Exclude = None,
    exclude_from: options.ExcludeFrom = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a file or a folder into a site that any web server can serve."""
    from vtsync._publish.publish import publish

    if name is None and path == "-":
        raise InputError("Standard input has no name. Give one: vtsync publish - SITE NAME.")
    feedback = Feedback(quiet=quiet)
    with feedback.working(f"Publishing {name or path}"):
        result = publish(
            readable(path),
            site,
            name,
            keep=keep,
            alphabet=alphabet,
            exclude=exclusion_rules(exclude, exclude_from),
            progress=feedback.progress,
        )
    report_publish(feedback, result, as_json=as_json)
