"""`vtsync publish`."""

from dataclasses import asdict
from typing import Annotated

import typer

from vtsync._cli import options
from vtsync._cli.feedback import Feedback
from vtsync._cli.options import readable
from vtsync._cli.patterns import ExcludeFrom, rules
from vtsync._cli.text import counted
from vtsync._publish.limits import DEFAULT_KEEP, MAX_KEEP
from vtsync_codec.base.errors import InputError


def publish(
    path: Annotated[str, typer.Argument(metavar="PATH", help="A file, a folder, or -.")],
    site: Annotated[str, typer.Argument(metavar="SITE", help="A folder, or s3://BUCKET/PREFIX.")],
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Default: the last part of PATH.")
    ] = None,
    keep: Annotated[
        int,
        typer.Option(min=0, max=MAX_KEEP, metavar="N", help="Earlier versions to patch from."),
    ] = DEFAULT_KEEP,
    alphabet: options.Letters = None,
    exclude: options.Exclude = None,
    exclude_from: ExcludeFrom = None,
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
            exclude=rules(exclude, exclude_from),
            progress=feedback.progress,
        )
    if as_json:
        feedback.answer_json(asdict(result))
    elif result.bytes_written:
        feedback.say(
            f"{result.name}: wrote {counted(result.bytes_written, 'byte')} for {result.size:,}, "
            f"with patches from {counted(len(result.patched_from), 'earlier version')}"
        )
    else:
        feedback.say(f"{result.name}: the site is current")
