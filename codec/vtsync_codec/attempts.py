"""Ways to repair a copy after the opening, cheapest first. The caller judges each by SHA-256."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from vtsync_codec.cascade.draft import Draft
from vtsync_codec.cascade.fetch import fill_gaps
from vtsync_codec.cascade.field import MIN_BITS
from vtsync_codec.cascade.query import Send
from vtsync_codec.errors import DecodeError, FormatError, LimitError
from vtsync_codec.opening import Offer, Opening
from vtsync_codec.source import Bytes, JoinedSource, MemorySource, SliceSource, Source
from vtsync_codec.wire import DIGEST_SIZE, Reader

Region = tuple[int, int, Literal["reused", "repaired", "fetched"]]

# With less than this share of the object found, one stream beats fetching it batch by batch.
_WORTHWHILE_SHARE = 1 / 64
# Less than this cannot save what a request costs.
_WORTHWHILE_SIZE = 64


@dataclass(frozen=True)
class Attempt:
    method: Literal["multilayer", "cascade", "full"]
    known: Source  # the content, but for the regions to be fetched
    regions: list[Region]
    send: Send

    def chunks(self, start: int = 0) -> Iterator[Bytes]:
        gaps = [(low, high) for low, high, kind in self.regions if kind == "fetched"]
        return fill_gaps(self.known, gaps, self.send, start)


def attempts(
    opening: Opening, stale: Source, send: Send, on_step: Callable[[str], None] | None = None
) -> Iterator[Attempt]:
    """When these run out, only a download is left."""
    report = on_step or (lambda _: None)
    if opening.offer == Offer.MULTILAYER:
        try:
            yield _multilayer(opening, stale, send)
        except (DecodeError, FormatError, LimitError):
            report("The multilayer message does not repair this copy.")
    if min(stale.size, opening.size) < _WORTHWHILE_SIZE:
        return
    from vtsync_codec.cascade.twoway import find_pieces  # loads the kernels

    for careful in (False, True):
        try:
            draft = find_pieces(opening, stale, send, report, careful=careful)
        except FormatError as damage:
            report(str(damage))
            continue
        if opening.size - draft.missing <= _WORTHWHILE_SHARE * opening.size:
            report("The copy has too little in common with the object.")
            return
        yield Attempt("cascade", draft.content(), _regions(draft), send)


def load_kernels() -> None:
    """Pay now what `attempts` would pay on first use, for a caller who is waiting anyway."""
    from vtsync_codec.cascade.fingerprint import fingerprinter

    fingerprinter(bytes(DIGEST_SIZE), MIN_BITS)


def fetch_whole(opening: Opening, send: Send) -> Attempt:
    nothing = Draft(opening.size, MemorySource(b""))
    return Attempt("full", nothing.content(), _regions(nothing), send)


def _multilayer(opening: Opening, stale: Source, send: Send) -> Attempt:
    from vtsync_codec.multilayer.content import repair_content
    from vtsync_codec.multilayer.message import Message

    message = Message.read_body(Reader(opening.payload, "server's reply"))
    message = message.model_copy(update={"digest": opening.digest, "alphabet": opening.alphabet})
    content = repair_content(stale, message, quick=True)
    regions: list[Region] = []
    for part in content.parts if isinstance(content, JoinedSource) else [content]:
        start = regions[-1][1] if regions else 0
        kind: Literal["reused", "repaired"] = (
            "reused" if isinstance(part, SliceSource) else "repaired"
        )
        regions.append((start, start + part.size, kind))
    return Attempt("multilayer", content, regions, send)


def _regions(draft: Draft) -> list[Region]:
    regions: list[Region] = [(start, stop, "fetched") for start, stop in draft.gap_spans]
    regions += [(p.start, p.stop, "repaired" if p.repaired else "reused") for p in draft.pieces]
    return sorted(regions)
