"""The attempts that repair an unknown copy from a static site."""

from collections.abc import Callable, Iterator

from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Source
from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.cascade.decoder import descend
from vtsync_codec.cascade.static.costs import REQUEST_COST
from vtsync_codec.cascade.static.descent import IndexClues
from vtsync_codec.cascade.static.finish import Finisher
from vtsync_codec.cascade.static.header import Header
from vtsync_codec.cascade.static.host import Fetched
from vtsync_codec.protocol.wire.attempt import Attempt, Origin, Region


def attempts(
    header: Header,
    key: bytes,
    fetched: Fetched,
    stale: Source,
    download_size: int,
    report: Callable[[str], None],
) -> Iterator[Attempt]:
    """The second is careful, and follows a false match. After it only a download is left."""
    for careful in (False, True):
        assembly = Assembly(header.size, stale)
        clues = IndexClues(header, key, fetched, report, careful=careful)
        finisher = Finisher(header, fetched, clues, assembly)
        try:
            descend(assembly, clues)
            cost, plan = clues.costs.best_finish(assembly.gap_spans)
            if not assembly.pieces or cost >= download_size + REQUEST_COST:
                report("The copy has too little in common with the object.")
                return
            report(f"Reading {len(plan.read):,} places, and solving {len(plan.solved):,}.")
            finisher.solve(plan)
        except FormatError as damage:
            report(str(damage))
            return
        regions = [Region(start, stop, "fetched") for start, stop in assembly.gap_spans]
        regions += [Region(piece.start, piece.stop, _origin(piece)) for piece in assembly.pieces]
        yield Attempt("cascade", finisher.chunks, sorted(regions))


def _origin(piece: Piece) -> Origin:
    return "repaired" if piece.repaired else "reused" if piece.data is None else "fetched"
