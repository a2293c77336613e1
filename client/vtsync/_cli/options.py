"""Options and arguments that several commands share."""

import sys
from pathlib import Path
from typing import IO, Annotated

import typer

from vtsync_codec.base.errors import InputError, LimitError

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


def read_at_most(argument: str, limit: int, too_large: str) -> bytes:
    """Read a small file whole, or raise a `LimitError` with the text `too_large`."""
    source = readable(argument)
    with source.open("rb") if isinstance(source, Path) else source as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise LimitError(too_large)
    return data


def check_one_standard_input(*arguments: str) -> None:
    if arguments.count("-") > 1:
        raise InputError("Standard input can be read only once. Name a file for the other.")
