"""Reads the patterns of --exclude and --exclude-from."""

import codecs
import os
import re
from typing import Annotated

import typer

from vtsync._cli.options import read_at_most
from vtsync_codec.base.errors import InputError

# A file this large holds some ten thousand patterns, and each is tried on every path.
_MAX_FILE_SIZE = 1 << 20

ExcludeFrom = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="A file of --exclude patterns, one a line. Repeatable."),
]


def rules(exclude: list[str] | None, files: list[str] | None) -> list[str]:
    return [*(exclude or ()), *(rule for file in files or () for rule in _read(file))]


def _read(argument: str) -> list[str]:
    data = read_at_most(
        argument,
        _MAX_FILE_SIZE,
        f"A file of patterns is at most {_MAX_FILE_SIZE:,} bytes. Check that {argument} is one.",
    )
    # Taken as part of a pattern, a byte-order mark would silently make it match nothing.
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    if 0 in data:
        raise InputError(f"{argument} is not text. Save the patterns as UTF-8, one a line.")
    lines = re.split(r"[\r\n]", os.fsdecode(data.removeprefix(codecs.BOM_UTF8)))
    return [line for line in lines if line and line[0] not in "#;"]
