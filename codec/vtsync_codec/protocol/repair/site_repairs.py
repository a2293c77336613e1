"""The earlier name of `from_site`, until its callers have moved."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from vtsync_codec.protocol.repair.attempt import Attempt
from vtsync_codec.protocol.repair.from_site import SiteRepair


def attempts(*arguments: Any) -> Iterator[Attempt]:
    repair = SiteRepair(*arguments)
    return chain(repair.cascade(), repair.careful_cascade())
