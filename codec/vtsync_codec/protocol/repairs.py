"""The attempts that repair an unknown copy after the opening, cheapest first."""

from collections.abc import Callable, Iterator
from functools import partial

from vtsync_codec.base.errors import DecodeError, FormatError, LimitError
from vtsync_codec.base.source import JoinedSource, MemorySource, SliceSource, Source
from vtsync_codec.base.wire import DIGEST_SIZE, Reader
from vtsync_codec.cascade.assembly import Assembly
from vtsync_codec.cascade.field import MIN_BITS
from vtsync_codec.cascade.fingerprint import fingerprinter
from vtsync_codec.multilayer.content import repair_content
from vtsync_codec.multilayer.message import Message
from vtsync_codec.protocol.attempt import Attempt, Method, Origin, Region, Send
from vtsync_codec.protocol.gaps import fill_gaps
from vtsync_codec.protocol.opening import Offer, Opening
from vtsync_codec.protocol.rounds import find_pieces

# With less than this share of the object found, one stream beats fetching it batch by batch.
_WORTHWHILE_SHARE = 1 / 64
# Less than this cannot save what a request costs.
_WORTHWHILE_SIZE = 64


def attempts(
    opening: Opening, stale: Source, send: Send, on_step: Callable[[str], None] | None = None
) -> Iterator[Attempt]:
    """When these run out, only a download is left."""
    report = on_step or (lambda _: None)
    if opening.offer == Offer.MULTILAYER:
        try:
            yield _multilayer(opening, stale)
        except (DecodeError, FormatError, LimitError):
            report("The multilayer message does not repair this copy.")
    if min(stale.size, opening.size) < _WORTHWHILE_SIZE:
        return
    for careful in (False, True):
        try:
            assembly = find_pieces(opening, stale, send, report, careful=careful)
        except FormatError as damage:
            report(str(damage))
            continue
        if opening.size - assembly.missing <= _WORTHWHILE_SHARE * opening.size:
            report("The copy has too little in common with the object.")
            return
        yield _from_assembly("cascade", assembly, send)


def find_matches(
    opening: Opening,
    own: Source,
    send: Send,
    on_step: Callable[[str], None] | None = None,
    *,
    careful: bool = False,
) -> list[tuple[int, int, int]]:
    """The stretches that `own` shares with the object, for a push. No content is fetched.

    Each is its start and stop in `own`, and its start in the object. They rise and do not overlap
    in `own`. One may be false, which only a digest shows: then ask again, and be `careful`.
    """
    if min(own.size, opening.size) < _WORTHWHILE_SIZE:
        return []
    assembly = find_pieces(opening, own, send, on_step or (lambda _: None), careful=careful)
    copied = (piece for piece in assembly.pieces if piece.data is None)
    matches, reached = [], 0
    for start, stop, shift in sorted(
        (p.start + p.shift, p.stop + p.shift, p.shift) for p in copied
    ):
        if (start := max(start, reached)) < stop:
            matches.append((start, stop, start - shift))
            reached = stop
    return matches


def load_kernels() -> None:
    """Pay now what `attempts` would pay on first use, for a caller who is waiting anyway."""
    fingerprinter(bytes(DIGEST_SIZE), MIN_BITS)


def fetch_whole(opening: Opening, send: Send) -> Attempt:
    return _from_assembly("full", Assembly(opening.size, MemorySource(b"")), send)


def _multilayer(opening: Opening, stale: Source) -> Attempt:
    message = Message.read_body(Reader(opening.payload, "server's reply"))
    message = message.model_copy(update={"digest": opening.digest, "alphabet": opening.alphabet})
    content = repair_content(stale, message, quick=True)
    regions: list[Region] = []
    for part in content.parts if isinstance(content, JoinedSource) else [content]:
        start = regions[-1][1] if regions else 0
        origin: Origin = "reused" if isinstance(part, SliceSource) else "repaired"
        regions.append(Region(start, start + part.size, origin))
    return Attempt("multilayer", content.chunks, tuple(regions))


def _from_assembly(method: Method, assembly: Assembly, send: Send) -> Attempt:
    gaps = assembly.gap_spans
    regions = [Region(start, stop, "fetched") for start, stop in gaps]
    regions += [
        Region(piece.start, piece.stop, "repaired" if piece.repaired else "reused")
        for piece in assembly.pieces
    ]
    chunks = partial(fill_gaps, assembly.content(), gaps, send)
    return Attempt(method, chunks, tuple(sorted(regions)))
