"""Takes the ways of a repair in the order of a pull, with no client."""

from collections.abc import Iterator
from itertools import chain

from vtsync_codec.base.source import Source
from vtsync_codec.protocol.plan.costs import MARGIN
from vtsync_codec.protocol.repair.attempt import Attempt, Report, Send
from vtsync_codec.protocol.repair.from_server import ServerRepair
from vtsync_codec.protocol.repair.ways import Repair
from vtsync_codec.protocol.wire.opening import Opening


def every_attempt(repair: Repair) -> Iterator[Attempt]:
    return chain(repair.multilayer(), repair.cascade(), repair.mend(), repair.careful_cascade())


def attempts(
    opening: Opening,
    stale: Source,
    send: Send,
    report: Report = lambda step: None,
    margin: int = MARGIN,
) -> Iterator[Attempt]:
    return every_attempt(ServerRepair(opening, stale, send, report, margin=margin))
