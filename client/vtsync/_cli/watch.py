"""`vtsync pull --watch`."""

import logging
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from vtsync._errors import AccessError, FileChangedError, NetworkError, ServerError
from vtsync_codec.base.errors import FormatError

if TYPE_CHECKING:
    from vtsync._client import Client
    from vtsync._results import PullResult


def keep_current(
    client: "Client", name: str, pull_once: Callable[[], "PullResult"], interval: float
) -> None:
    """Between versions this asks for the digest alone, and reads nothing from the disk."""
    pulled, last_warning = None, ""
    while True:
        try:
            if pulled is None or client.info(name).sha256 != pulled:
                pulled = pull_once().sha256
            last_warning = ""
        except AccessError:
            raise
        except (NetworkError, ServerError, FormatError, FileChangedError) as error:
            if str(error) != last_warning:
                logging.getLogger("vtsync").warning("%s Still watching.", error)
            last_warning = str(error)
        time.sleep(interval)
