"""Options and arguments that several commands share."""

import sys
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from vtsync._core.defaults import DEFAULT_SERVER
from vtsync_codec.base.errors import InputError

if TYPE_CHECKING:
    from vtsync._api.client import Client

Server = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        help="The server, or a published site's URL or path. "
        f"Default: VTSYNC_SERVER, else {DEFAULT_SERVER}.",
    ),
]
Timeout = Annotated[
    float,
    typer.Option(envvar="VTSYNC_TIMEOUT", metavar="SECONDS", help="Silence that ends a request."),
]
Retries = Annotated[
    int, typer.Option(envvar="VTSYNC_RETRIES", metavar="N", help="Further tries of a request.")
]
CaFile = Annotated[
    str | None,
    typer.Option(envvar="VTSYNC_CA_FILE", metavar="PEM", help="A private CA to trust for HTTPS."),
]
Bwlimit = Annotated[
    str | None,
    typer.Option(
        envvar="VTSYNC_BWLIMIT",
        metavar="RATE",
        help="KiB a second each way, or with a unit, as in 1.5M.",
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Letters = Annotated[
    str | None,
    typer.Option(metavar="LETTERS", help="The file is a sequence typed as text, as 01 or ACGT."),
]
Exclude = Annotated[
    list[str] | None,
    typer.Option(metavar="PATTERN", help="Leave matching paths of a folder alone. Repeatable."),
]


def connect(
    server: str | None,
    timeout: float,
    retries: int,
    ca_file: str | None,
    bwlimit: str | None = None,
) -> "Client":
    from vtsync._api.client import Client

    return Client(server, timeout=timeout, retries=retries, ca_file=ca_file, bwlimit=bwlimit)


def readable(argument: str) -> Path | IO[bytes]:
    if not argument:  # an unset shell variable must not stand for the current folder
        raise InputError("A path is empty. Name a file, or use - for standard input.")
    if argument == "-" and sys.__stdin__ is None:
        raise InputError("Standard input is closed. Name a file.")
    return sys.stdin.buffer if argument == "-" else Path(argument)


def writable(argument: str) -> str | IO[bytes]:
    if not argument:
        raise InputError("A path is empty. Name a file, or use - for standard output.")
    if argument == "-" and sys.__stdout__ is None:
        raise InputError("Standard output is closed. Name a file.")
    return sys.stdout.buffer if argument == "-" else argument


def one_standard_input(*arguments: str) -> None:
    if arguments.count("-") > 1:
        raise InputError("Standard input can be read only once. Name a file for the other.")
