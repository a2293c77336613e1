"""The ways to repair a copy after the opening, cheapest first. The caller judges each by SHA-256."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from vtsync_codec.cascade.decoder import descend
from vtsync_codec.cascade.draft import Draft
from vtsync_codec.cascade.fetch import fill_gaps
from vtsync_codec.cascade.query import Send
from vtsync_codec.cascade.shape import Shape
from vtsync_codec.cascade.sketch import Sketch
from vtsync_codec.cascade.strategy import Strategy
from vtsync_codec.cascade.twoway import ServerClues
from vtsync_codec.errors import DecodeError, FormatError, LimitError
from vtsync_codec.opening import Offer, Opening
from vtsync_codec.source import Bytes, JoinedSource, MemorySource, SliceSource, Source
from vtsync_codec.wire import Reader

Region = tuple[int, int, Literal["reused", "repaired", "fetched"]]
OnStep = Callable[[str], None]

# With less than this share of the object found, one stream beats fetching it batch by batch.
_WORTHWHILE_SHARE = 1 / 64
# How well content compresses, where no opening has said.
_ASSUMED_RATIO = 3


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
    opening: Opening, stale: Source, send: Send, on_step: OnStep | None = None
) -> Iterator[Attempt]:
    """When these run out, only a download is left."""
    report = on_step or (lambda _: None)
    if opening.offer == Offer.MULTILAYER:
        try:
            yield _multilayer(opening, stale, send)
        except (DecodeError, FormatError, LimitError):
            report("The multilayer message does not repair this copy.")
    for careful in (False, True) if stale.size and opening.size else ():
        try:
            draft = _cascade(opening, stale, send, report, careful=careful)
        except FormatError as damage:
            report(str(damage))
            continue
        if opening.size - draft.missing <= _WORTHWHILE_SHARE * opening.size:
            report("The copy has too little in common with the object.")
            return
        yield Attempt("cascade", draft.content(), _regions(draft), send)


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


def _cascade(
    opening: Opening, stale: Source, send: Send, report: OnStep, *, careful: bool
) -> Draft:
    """A careful pass follows a false match: it asks for longer fingerprints, and trusts no sketch."""
    draft, block_size = Draft(opening.size, stale), None
    if opening.offer == Offer.SKETCH and not careful:
        reader = Reader(opening.payload, "server's reply")
        sketch = Sketch(Shape.read(reader, opening.digest, opening.size), reader)
        descend(draft, sketch)
        sketch.fill(draft)
        block_size = sketch.block_size
        report(f"Parity in the first reply, down to {block_size:,}-byte blocks: {draft.describe()}")
    download_size = opening.download_size or opening.size // _ASSUMED_RATIO
    strategy = Strategy(opening.size, download_size, block_size, careful)
    descend(draft, ServerClues(opening.digest, opening.size, send, strategy, report))
    return draft


def _regions(draft: Draft) -> list[Region]:
    regions: list[Region] = [(start, stop, "fetched") for start, stop in draft.gap_spans]
    regions += [(p.start, p.stop, "repaired" if p.repaired else "reused") for p in draft.pieces]
    return sorted(regions)
