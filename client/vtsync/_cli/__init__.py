"""The `vtsync` command. Its modules import the SDK and the codes only inside a command.

Commands
    transfer, watch      push and pull
    publish              publish
    catalog, history     ls and rm; log and rollback
    oneway, candidates   encode, decode, inspect and measure; decode --list
    lab                  simulate and plan
    demo, local_server   demo, and the server that it starts
What they read
    connection           the options that say how to connect
    addresses            a name that is typed as a URL
    patterns             --exclude-from
    code_options         the options that choose a code
    options              the other shared options, and - for a standard stream
What they print
    feedback             progress, warnings and the closing line
    reports, text        results in words and as JSON
    failures             errors and exit codes
"""

import atexit
import gc
import io
import os
import signal
import sys
from typing import Annotated

import typer

from vtsync._cli import catalog, demo, history, lab, oneway, publish, transfer
from vtsync._cli.connection import Server
from vtsync._cli.failures import EXIT_CODES, Commands, report_failure
from vtsync._cli.options import Quiet
from vtsync._core.errors import file_errors
from vtsync_codec.base.errors import VtsyncError

__all__ = ["EXIT_CODES", "app", "main"]

# Plain help needs no rich, which would double the time that it takes.
app = typer.Typer(
    cls=Commands,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    transfer.push,
    transfer.pull,
    publish.publish,
    catalog.ls,
    catalog.rm,
    history.log,
    history.rollback,
    oneway.encode,
    oneway.decode,
    oneway.inspect,
    oneway.measure,
    lab.simulate,
    lab.plan,
    demo.demo,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"vtsync {_installed_version()}")
        raise typer.Exit


def _installed_version() -> str:
    """The command belongs to the full distribution or to the light one."""
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("vtsync")
    except PackageNotFoundError:
        return version("vtsync-client")


@app.callback()
def _before_any_command(
    context: typer.Context,
    server: Server = None,
    quiet: Quiet = False,
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Bring a stale copy of a file, a sequence or a folder up to date in few bytes."""
    # These two options may stand before the command's name as well as after it.
    context.default_map = {str(context.invoked_subcommand): {"server": server, "quiet": quiet}}


def _shorten_start_and_end() -> None:
    """Most of a small pull's time goes to loading libraries, and to taking them down again."""
    # httpx loads a command of its own if it can, which takes half of its time to import.
    sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
    # numpy would start threads for linear algebra, which spin before they sleep.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage. At the exit, the system frees them all at once.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def main() -> None:
    _shorten_start_and_end()
    # SIGTERM raises, so that the command tidies up as it does after Ctrl-C.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for stream in ("stdout", "stderr"):
        if getattr(sys, stream) is None:  # a daemon may have closed it
            setattr(sys, stream, io.StringIO())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with file_errors():
            app(prog_name="vtsync")
    except VtsyncError as error:
        sys.exit(report_failure(error))
