"""The options that say how to connect, as one group that the commands share."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from vtsync._cli.addresses import reach
from vtsync._core.defaults import DEFAULT_RETRIES, DEFAULT_SERVER, DEFAULT_TIMEOUT

if TYPE_CHECKING:
    from vtsync._api.client import Client

Server = Annotated[
    str | None,
    Option(
        metavar="URL",
        help="The server, or a published site's URL or path. "
        f"Default: VTSYNC_SERVER, else {DEFAULT_SERVER}.",
    ),
]
Timeout = Annotated[
    float, Option(envvar="VTSYNC_TIMEOUT", metavar="SECONDS", help="Silence that ends a request.")
]
Retries = Annotated[
    int, Option(envvar="VTSYNC_RETRIES", metavar="N", help="Further tries of a request.")
]
CaFile = Annotated[
    str | None,
    Option(envvar="VTSYNC_CA_FILE", metavar="PEM", help="A private CA to trust for HTTPS."),
]
Bwlimit = Annotated[
    str | None,
    Option(
        envvar="VTSYNC_BWLIMIT",
        metavar="RATE",
        help="KiB a second each way, or with a unit, as in 1.5M.",
    ),
]


@dataclass(frozen=True)
class Connection:
    """Each field is an option. All but `server` are passed to `Client` under their own names."""

    server: Server = None
    timeout: Timeout = DEFAULT_TIMEOUT
    retries: Retries = DEFAULT_RETRIES
    ca_file: CaFile = None

    def reach(self, name: str) -> tuple["Client", str]:
        """Return a client for the server that holds the name, and the name on that server."""
        from vtsync._api.client import Client

        settings = asdict(self)
        return reach(name, settings.pop("server"), lambda url: Client(url, **settings))


@dataclass(frozen=True)
class TransferConnection(Connection):
    """A command that moves content can also limit its bandwidth."""

    bwlimit: Bwlimit = None


def connects(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of the command's `connection` parameter in place of that parameter."""
    own = dict(inspect.signature(command).parameters)
    group = own.pop("connection").annotation
    shared = inspect.signature(group).parameters

    @wraps(command)
    def run(**arguments: Any) -> None:
        connection = group(**{name: arguments.pop(name) for name in shared})
        command(**arguments, connection=connection)

    run.__signature__ = inspect.Signature([*own.values(), *shared.values()])  # type: ignore[attr-defined]
    return run
