"""A name that is typed as an address, such as http://host:8000/site."""

import os
import re
from collections.abc import Callable
from typing import TYPE_CHECKING
from urllib.parse import unquote

from vtsync._core.errors import NotFoundError, ServerError
from vtsync._remote import routes
from vtsync_codec.base.errors import InputError

if TYPE_CHECKING:
    from vtsync._api.client import Client

_ADDRESS = re.compile(r"(?P<origin>https?://[^/]*)/?(?P<path>.*)", re.IGNORECASE)
_OBJECT_ROUTE = f"{routes.OBJECTS}/"


def reach(
    name: str, server: str | None, connect: Callable[[str | None], "Client"]
) -> tuple["Client", str]:
    """Return a client for the server that holds the name, and the name on that server."""
    address = _ADDRESS.fullmatch(name)
    if not address:
        return connect(server), name
    if _OBJECT_ROUTE in name:
        base, _, path = name.partition(_OBJECT_ROUTE)
        return connect(base), unquote(path)
    known = (server or os.environ.get("VTSYNC_SERVER", "")).rstrip("/")
    if known and name.startswith(f"{known}/"):
        return connect(known), unquote(name.removeprefix(f"{known}/"))
    # A server may lie under a path, so where the name starts is found by asking.
    parts = address["path"].rstrip("/").split("/")
    for count in range(len(parts) if len(parts) > 1 else 0):
        base, path = "/".join([address["origin"], *parts[:count]]), "/".join(parts[count:])
        with connect(base) as client:
            if _answers_for(client, unquote(path)):
                return connect(base), unquote(name[len(base) + 1 :])
    return connect(address["origin"]), unquote(address["path"])


def _answers_for(client: "Client", name: str) -> bool:
    """Tell whether vtsync answers at this address, if only to say that it has no such object."""
    try:
        client.info(name)
    except ServerError as error:
        return isinstance(error, NotFoundError) or error.status not in (403, 404)
    except InputError:
        pass  # The name is a folder of a tree.
    return True
