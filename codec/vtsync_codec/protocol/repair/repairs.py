"""The earlier names of `from_server` and `gaps`, until their callers have moved."""

from collections.abc import Iterator
from itertools import chain

from vtsync_codec.base.source import Source
from vtsync_codec.protocol.plan.costs import MARGIN
from vtsync_codec.protocol.repair.attempt import Attempt, Report, Send
from vtsync_codec.protocol.repair.from_server import ServerRepair
from vtsync_codec.protocol.repair.gaps import fetch_whole
from vtsync_codec.protocol.wire.opening import Opening

__all__ = ["attempts", "fetch_whole"]


def attempts(
    opening: Opening, stale: Source, send: Send, on_step: Report | None = None
) -> Iterator[Attempt]:
    repair = ServerRepair(opening, stale, send, on_step or (lambda _: None), margin=MARGIN)
    return chain(repair.multilayer(), repair.cascade(), repair.mend(), repair.careful_cascade())
