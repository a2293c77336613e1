"""How a command fails: an exit code, one line on standard error, and JSON under --json."""

import json
import sys
from itertools import pairwise
from typing import Any

from typer.core import TyperGroup

from vtsync._cli.text import printable
from vtsync._core.errors import AccessError, FileError, NetworkError, NotFoundError, ServerError
from vtsync._local.streams import is_standard_output
from vtsync_codec.base.errors import DecodeError, FormatError, InputError, LimitError, VtsyncError

# An error gets the code of the first class that it belongs to. Scripts rely on these numbers.
EXIT_CODES: dict[type[VtsyncError], int] = {
    InputError: 2,
    NotFoundError: 3,
    AccessError: 4,
    NetworkError: 5,
    ServerError: 5,
    FormatError: 6,
    DecodeError: 7,
    FileError: 8,
    LimitError: 9,
    VtsyncError: 1,
}


class Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:
            # Only a usage error has this method. Its class has moved between typer's releases.
            if hasattr(error, "format_message"):
                _print_json(error.format_message(), InputError)
            raise


def report_failure(error: VtsyncError) -> int:
    """Print the error, and return the exit code."""
    kind = next(kind for kind in EXIT_CODES if isinstance(error, kind))
    print(f"vtsync: {printable(str(error))}", file=sys.stderr)
    _print_json(str(error), kind)
    return EXIT_CODES[kind]


def _print_json(text: str, kind: type[VtsyncError]) -> None:
    if "--json" in sys.argv:
        failure = {"error": text, "kind": kind.__name__, "exit_code": EXIT_CODES[kind]}
        print(json.dumps(failure), file=sys.stderr if _stdout_is_taken() else sys.stdout)


def _stdout_is_taken() -> bool:
    """This looks at the raw arguments, since the failure may be that they did not parse."""

    return any(
        is_standard_output(argument)
        for before, argument in pairwise(sys.argv)
        if before in ("-o", "--output") or ("pull" in sys.argv and not before.endswith("-from"))
    )
