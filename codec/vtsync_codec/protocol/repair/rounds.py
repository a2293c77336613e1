"""Two-way clues: asks a server what the strategy wants to know, and hands it to the decoder."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vtsync_codec.base.source import Source
from vtsync_codec.base.wire import Reader
from vtsync_codec.cascade.assembly import Assembly, counted
from vtsync_codec.cascade.clues import (
    Checks,
    Clue,
    Evidence,
    Level,
    Lines,
    Overwrites,
    Sample,
    Syndromes,
)
from vtsync_codec.cascade.decoder import descend
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import Fingerprinter, blocks_in, fingerprinter
from vtsync_codec.cascade.lines import line_hasher
from vtsync_codec.cascade.oneway.layout import Layout
from vtsync_codec.cascade.oneway.parity import ParityClues
from vtsync_codec.protocol.plan.costs import Costs
from vtsync_codec.protocol.plan.offers import IN_PLACE_BLOCKS
from vtsync_codec.protocol.plan.shortcuts import Question, Use
from vtsync_codec.protocol.plan.strategy import Strategy
from vtsync_codec.protocol.repair.attempt import Report, Send
from vtsync_codec.protocol.repair.queries import ask_server
from vtsync_codec.protocol.wire.answers import Answer
from vtsync_codec.protocol.wire.asks import AskKind, BlockAsk
from vtsync_codec.protocol.wire.opening import MAX_SIZE_WITH_PARITY, Offer, Opening
from vtsync_codec.protocol.wire.survey import Survey, read_survey

_NOUNS = {
    Use.SYNDROMES: "VT syndrome",
    Use.OVERWRITES: "whole fingerprint",
    Use.CHECKS: "check",
    Use.LEVEL: "fingerprint",
    Use.LINES: "fingerprint",
}


@dataclass
class _Clues:
    hasher: Fingerprinter
    given: Iterator[Clue]

    def clues(self, assembly: Assembly) -> Iterator[Clue]:
        return self.given


class Rounds:
    """One descent: first what the opening holds, and then the queries."""

    def __init__(self, opening: Opening, stale: Source, strategy: Strategy, report: Report) -> None:
        self.assembly = Assembly(opening.size, stale)
        self._opening, self._strategy, self._report = opening, strategy, report
        self._level: Level | None = None  # the latest, which syndromes refer to
        self._survey: Survey | None = None

    @property
    def costs(self) -> Costs:
        """They become exact once the server has said what the object weighs."""
        return self._strategy.costs

    def place_survey(self) -> Survey:
        """Places the blocks of the level in the opening's survey, the first time it is called."""
        if not self._survey:
            self._survey = read_survey(self._opening)
            ask, answer = self._survey.answers[AskKind.FINGERPRINTS]
            self._follow(self._clues(Question(Use.LEVEL, ask), answer, "In the first reply, "))
        return self._survey

    def take_offer(self) -> None:
        """Uses the cascade's clues that came with the opening."""
        match self._opening.offer:
            case Offer.PARITY | Offer.LEVEL_PARITY:
                self._take_parity(self._opening.payload)
            case Offer.SURVEY:
                self._take_parity(self.place_survey().message)
            case Offer.IN_PLACE_SURVEY:
                self._take_checks(self.place_survey())

    @property
    def _damaged_blocks(self) -> int:
        """Of the latest level."""
        return blocks_in(self.assembly.missing, self._level.block_size) if self._level else 0

    @property
    def has_few_changes(self) -> bool:
        """Few enough for an in-place survey. A sound block between two may be unplaced too."""
        return (
            0 < self._damaged_blocks < 2 * IN_PLACE_BLOCKS
            and len(self.assembly.gaps) <= IN_PLACE_BLOCKS
        )

    def _take_checks(self, survey: Survey) -> None:
        """They cover the whole object, so they start afresh, and count only if they succeed."""
        assembly = self.assembly
        if AskKind.CHECKS in survey.answers and self.has_few_changes:
            ask, answer = survey.answers[AskKind.CHECKS]
            self.assembly = Assembly(assembly.size, assembly.stale)
            self._follow(self._clues(Question(Use.CHECKS, ask), answer, "In the first reply, "))
            if not self.assembly.pieces:
                self.assembly = assembly

    def _take_parity(self, packed: bytes) -> None:
        """After a level, parity is tried only if it has room for the gaps, and may do better."""
        opening = self._opening
        if not packed or opening.size > MAX_SIZE_WITH_PARITY or not self.assembly.gaps:
            return
        reader = Reader(packed, "server's reply")
        layout = Layout.read(reader, opening.digest, opening.size)
        if self._damaged_blocks > layout.places:
            return
        assembly, parity = (
            Assembly(opening.size, self.assembly.stale),
            ParityClues(layout, reader, exhaustive=False),
        )
        descend(assembly, parity)
        parity.fill(assembly)
        if not self._level or not assembly.gaps or parity.block_size < self._level.block_size:
            self.assembly, self._level = assembly, None
            self._strategy.start_from(parity.block_size, assembly)
            self._report(
                f"In the first reply, parity down to {parity.block_size:,}-byte blocks: "
                f"{assembly.describe()}."
            )

    def ask(self, send: Send) -> Assembly:
        def clues() -> Iterator[Clue]:
            while questions := self._strategy.next_round(self.assembly):
                answers = ask_server(self._opening, send, [each.ask for each in questions])
                for question, answer in zip(questions, answers, strict=True):
                    yield from self._clues(question, answer)

        self._follow(clues())
        return self.assembly

    def _follow(self, clues: Iterator[Clue]) -> None:
        hasher = fingerprinter(self._opening.digest, fingerprint_bits(self._opening.size))
        descend(self.assembly, _Clues(hasher, clues))

    def _clues(self, question: Question, given: Answer, source: str = "") -> Iterator[Clue]:
        """The answer as a clue, if it still says anything. Then the strategy hears how it went."""
        (use, ask, is_sample), assembly, strategy = question, self.assembly, self._strategy
        if use == Use.COST:
            strategy.note_cost(int(given.values[0]))
            return
        count, before = len(given.values), assembly.missing
        if (answer := self._still_open(question, given)) is None:
            return
        evidence = self._evidence(use, ask, answer)
        if is_sample and not strategy.still_needs(question):
            return
        if is_sample:
            yield (sample := Sample(evidence))
            strategy.note_sample(question, answer, sample.found)
            return
        yield evidence
        if isinstance(evidence, Level):
            self._level = evidence
            strategy.note_level(ask.spans, ask.block_size, assembly)
        elif use == Use.CHECKS and assembly.missing < before:
            strategy.start_from(ask.block_size, assembly)
        about = "lines" if use == Use.LINES else f"{ask.block_size:,}-byte blocks"
        failed = use == Use.CHECKS and assembly.missing == before
        outcome = "too many of those differ" if failed else assembly.describe()
        self._report(
            f"{source}{counted(count, _NOUNS[use])} of {about}, {ask.bits} bits each: {outcome}."
        )

    def _still_open(self, question: Question, answer: Answer) -> Answer | None:
        """Less the blocks that this round has placed since they were asked for."""
        assembly = self.assembly
        open_ = assembly.lacks(answer.starts, answer.stops)
        if question.use in (Use.OVERWRITES, Use.CHECKS):
            shifted = [(gap.start, gap.stop) for gap in assembly.gaps if gap.surplus]
            open_ &= np.searchsorted(np.ravel(shifted), answer.starts, "right") % 2 == 0
        if question.use == Use.CHECKS:
            return answer if open_.all() else None
        return Answer(*(column[open_] for column in answer)) if open_.any() else None

    def _evidence(self, use: Use, ask: BlockAsk, answer: Answer) -> Evidence:
        (values, starts, stops), size, margin = answer, ask.block_size, self._strategy.costs.margin
        match use:
            case Use.SYNDROMES:
                assert self._level
                return Syndromes(
                    self._level, dict(zip(starts.tolist(), values.tolist(), strict=True))
                )
            case Use.OVERWRITES:
                return Overwrites(size, starts, values)
            case Use.CHECKS:
                return Checks(size, starts, values, margin)
            case Use.LINES:
                return Lines(
                    line_hasher(self._opening.digest), starts, stops - starts, values, ask.bits
                )
            case _:
                return Level(
                    size,
                    starts,
                    values,
                    ask.bits,
                    margin,
                    self._strategy.tolerance(self.assembly, size),
                )
