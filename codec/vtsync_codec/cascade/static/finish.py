"""The bytes that the copy lacks: read from the packing, solved from parity, or some of each."""

from collections.abc import Iterator
from dataclasses import dataclass

from vtsync_codec.base import spans
from vtsync_codec.base.source import Bytes, Span
from vtsync_codec.base.wire import Reader
from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.cascade.erasure import WORD
from vtsync_codec.cascade.static.costs import Finish
from vtsync_codec.cascade.static.descent import IndexClues
from vtsync_codec.cascade.static.header import DataHeader
from vtsync_codec.cascade.static.host import Fetched


@dataclass(frozen=True)
class Finisher:
    header: DataHeader
    fetched: Fetched
    clues: IndexClues
    assembly: Assembly

    def solve(self, plan: Finish) -> None:
        """Fill every gap, if the plan has some to solve. Otherwise `chunks` reads them in turn."""
        layout, assembly = self.header.layout, self.assembly
        if not plan.solved or not (checks := self.clues.checks_for(layout.leaf, plan.solved)):
            return
        table = self.header.finest.table_spans(self.clues.costs.whole_frames(plan.read))
        self.fetched.fetch(layout.check_ranges(*checks) + table)
        read = Reader(b"".join(data for _, data in self._read(plan.read)), "content")
        assembly.place([Piece(a, b, 0, False, read.take(b - a)) for a, b in plan.read])
        solved = Reader(self.clues.solve(checks, assembly).astype(WORD).tobytes(), "content")
        assembly.place([Piece(a, b, 0, True, solved.take(b - a)) for a, b in plan.solved])

    def chunks(self, start: int) -> Iterator[Bytes]:
        """The content from `start` on."""
        known, gaps = self.assembly.content(), self.assembly.gap_spans
        needed_from = self.header.finest.resume_offset(start)
        for offset, data in self._read(spans.intersection(gaps, [(needed_from, known.size)])):
            yield from known.chunks(start, offset)
            yield data[max(start - offset, 0) :]
            start = max(start, offset + len(data))
        yield from known.chunks(start)

    def _read(self, gaps: list[Span]) -> Iterator[tuple[int, Bytes]]:
        """The bytes of these gaps, in stretches, without the rest of their frames."""
        frames, ahead = self.clues.costs.whole_frames(gaps), gaps[::-1]
        for offset, data in self.header.finest.read(frames, self.assembly.content(), self.fetched):
            stop = offset + len(data)
            while ahead and ahead[-1][0] < stop:
                low, high = ahead.pop()
                yield low, data[low - offset : high - offset]
                if high > stop:
                    ahead.append((stop, high))
