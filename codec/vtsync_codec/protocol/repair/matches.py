"""The cascade as a push runs it: it finds what the server has, and fetches no content."""

from vtsync_codec.base.compression import quickly_compressed_size
from vtsync_codec.base.source import Source
from vtsync_codec.protocol.plan.costs import CAREFUL_MARGIN, MARGIN, MIN_REPAIRED_SIZE, Costs
from vtsync_codec.protocol.plan.strategy import Strategy
from vtsync_codec.protocol.repair.attempt import Report, Send
from vtsync_codec.protocol.repair.rounds import Rounds
from vtsync_codec.protocol.wire.opening import Opening


def find_matches(
    opening: Opening, own: Source, send: Send, report: Report, *, careful: bool = False
) -> list[tuple[int, int, int]]:
    """The stretches that `own` shares with the object.

    Each is its start and stop in `own`, and its start in the object. They rise and do not overlap
    in `own`. One may be false, which only a digest shows: then ask again, and be `careful`.
    """
    if min(own.size, opening.size) < MIN_REPAIRED_SIZE:
        return []
    # A match saves bytes of `own`, and there cannot be more of those than it has.
    worth = quickly_compressed_size(own) * opening.size // max(own.size, opening.size)
    costs = Costs(opening.size, worth, CAREFUL_MARGIN if careful else MARGIN)
    rounds = Rounds(opening, own, Strategy(costs, opening.protocol_version), report)
    if not careful:
        rounds.take_offer()
    pieces = rounds.ask(send).pieces
    in_own = [(p.start + p.shift, p.stop + p.shift, p.shift) for p in pieces if p.data is None]
    matches, reached = [], 0
    for start, stop, shift in sorted(in_own):
        if (start := max(start, reached)) < stop:
            matches.append((start, stop, start - shift))
            reached = stop
    return matches
