"""What to ask the server next.

Each round buys fingerprints of smaller blocks, for as long as they are expected to save more in
fetched bytes than they cost. Where the changes have a form that is cheaper to ask about, such as
single edits or rows in another order, it asks about that.
"""

from dataclasses import replace
from math import log2, sqrt

from vtsync_codec.base import spans
from vtsync_codec.base.source import Span
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.cascade.clues import ROLLED_PER_BYTE
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.protocol.plan import shortcuts
from vtsync_codec.protocol.plan.costs import MAX_LEVEL_BLOCKS, MIN_BYTE_COST, Costs
from vtsync_codec.protocol.plan.descent import MAX_ROUNDS, MIN_BLOCK, Descent, cheapest_descent
from vtsync_codec.protocol.plan.shortcuts import ClueKind, Question, SampleStats
from vtsync_codec.protocol.plan.similarity import SAMPLE_BLOCK, Similarity
from vtsync_codec.protocol.wire.answers import Answer
from vtsync_codec.protocol.wire.asks import DOWNLOAD_SIZE_ASK, LIMITS, AskKind, BlockAsk

# Checks that locate the damage of a failed attempt may cost this share of what the attempt cost.
_LOCATING_SHARE = 0.03
# Damage that costs at most this share of the attempt is fetched with no more rounds.
_MENDING_SHARE = 0.06
# A level that finds this share of the insides says enough about them.
_AMPLE_SHARE = 0.3
# Between two rounds of single edits, blocks need only shrink until few hold two.
_EDITS_FAN_OUT = 8
_BLIND_FAN_OUT = 16
# A level fits one request, unless the object is so large that requests are the lesser cost.
_BYTES_PER_BLOCK = 256


class Strategy:
    def __init__(self, costs: Costs, protocol_version: int, *, mending: int = 0) -> None:
        """`mending` is what a failed attempt has cost, if its result is the copy."""
        self.costs, self._limits = costs, LIMITS[protocol_version]
        self._may_ask_lines = self._may_check = protocol_version > 1
        self._block_size = 0  # of the gaps, once a level has been searched for
        self._asked: list[Span] = []  # the last level's blocks, whose fingerprints are at hand
        self._rounds_left = MAX_ROUNDS
        self._wants_cost = protocol_version > 1 and costs.is_assumed
        self._mending = mending
        self._found_edits = False  # whether the last round was one of single edits
        self._similarity = Similarity()
        self._overwrites, self._lines = SampleStats(), SampleStats()

    def next_round(self, assembly: Assembly) -> list[Question]:
        small_enough = assembly.missing * self.costs.any_byte <= _MENDING_SHARE * self._mending
        if not self._rounds_left or small_enough:
            return []
        if self._mending and self._may_check:
            self._may_check = False
            return shortcuts.locate_damage(assembly, _LOCATING_SHARE * self._mending)
        edits = self._edits_alone(assembly)
        questions = edits or self._descent(assembly)
        self._found_edits = bool(edits)
        if questions and self._wants_cost:
            questions.append(Question(ClueKind.COST, DOWNLOAD_SIZE_ASK))
        self._rounds_left -= 1
        self._asked, self._wants_cost = [], False
        return questions[: self._limits.asks]

    def note_level(self, asked: list[Span], block_size: int, assembly: Assembly) -> None:
        self._similarity.note_level(asked, block_size, assembly)
        self._asked, self._block_size = asked, block_size

    def start_from(self, block_size: int, assembly: Assembly) -> None:
        """Parity or checks have placed all but some blocks of this size."""
        self._similarity = Similarity()
        self.note_level([(0, assembly.size)], block_size, assembly)
        self._asked = []

    def still_needs(self, sample: Question) -> bool:
        """Searching for samples takes time, and is needless once a level has found much."""
        return sample.kind == ClueKind.OVERWRITES or self._similarity.inside_share < _AMPLE_SHARE

    def note_sample(self, question: Question, answer: Answer, found: list[Piece]) -> None:
        if question.kind == ClueKind.LEVEL:
            self._similarity.note_samples(question.ask.spans, found)
        elif question.kind == ClueKind.LINES:
            self._lines = SampleStats.of(answer, found)
        else:
            self._overwrites = SampleStats.of(answer, found)

    def note_cost(self, compressed_size: int) -> None:
        self.costs = replace(self.costs, compressed_size=compressed_size, is_assumed=False)

    def tolerance(self, assembly: Assembly, block_size: int) -> int:
        """Repeated blocks are worth a search of the whole copy once many bytes are at stake."""
        byte_cost = max(self.costs.any_byte, MIN_BYTE_COST)
        return int(assembly.stale.size / ROLLED_PER_BYTE / byte_cost / block_size)

    def _edits_alone(self, assembly: Assembly) -> list[Question]:
        """Where most changes are single edits, so are the rest, and repairs spare a descent."""
        if not self._asked:
            return []
        costs, size = self.costs, self._block_size
        edits = shortcuts.single_edits(assembly, self._asked, size, costs, self._overwrites)
        if not edits or self._rounds_left > 1:
            return edits
        # No round follows, so the other gaps get a level now: it costs about what it leaves.
        edited = [span for each in edits for span in each.ask.spans]
        others = spans.complement(edited, 0, costs.size)
        rest = spans.intersection(spans.intersection(others, assembly.gap_spans), self._asked)
        balanced = sqrt(size * costs.bits(len(rest)) / 8 / costs.changed_byte(assembly))
        finer = 1 << round(log2(max(balanced, MIN_BLOCK)))
        return [*edits, self._level(assembly, rest, finer)] if rest and 4 * finer <= size else edits

    def _descent(self, assembly: Assembly) -> list[Question]:
        costs, size, similarity = self.costs, self._block_size, self._similarity
        if not size:
            return [self._level(assembly, [(0, assembly.size)], costs.first_block_size())]
        prospects = similarity.forecast(assembly, size, costs)
        most_blocks = max(self._limits.blocks, costs.size // _BYTES_PER_BLOCK)
        most_blocks = min(most_blocks, MAX_LEVEL_BLOCKS)
        descent = cheapest_descent(prospects, costs, MAX_ROUNDS - self._rounds_left, most_blocks)
        probed, self._lines = self._lines, SampleStats()
        if lines := shortcuts.lines(assembly, costs, probed, descent.saving):
            self._rounds_left = 1  # The gaps between lines are no longer whole blocks.
            return [lines]
        may_check, self._may_check = self._may_check and bool(descent.chosen), False
        if may_check and (checks := shortcuts.locate_in_place(assembly, size)):
            return checks
        sampled = similarity.to_sample(costs) if self._rounds_left > 1 else []
        questions = shortcuts.lone_syndromes(assembly, self._asked, size)
        if level := self._next_level(assembly, descent, blind=bool(sampled)):
            if self._overwrites.pays:
                questions.append(level)
            elif sampled:
                questions += [level, *shortcuts.probe_level(assembly, level.ask)]
            else:
                questions += [*shortcuts.probe_gaps(assembly, size), level]
        if sampled:
            questions += self._samples(assembly, sampled)
        return questions if level or sampled else []

    def _samples(self, assembly: Assembly, sampled: list[Span]) -> list[Question]:
        bits = self._bits_for_pairs(assembly, spans.total(sampled) // SAMPLE_BLOCK)
        blocks = BlockAsk(AskKind.FINGERPRINTS, SAMPLE_BLOCK, bits, sampled)
        lines = shortcuts.probe_lines(assembly, sampled, self.costs) if self._may_ask_lines else []
        return [Question(ClueKind.LEVEL, blocks, is_sample=True), *lines]

    def _next_level(self, assembly: Assembly, descent: Descent, *, blind: bool) -> Question | None:
        costs, missing, size = self.costs, assembly.missing, descent.block_size
        if blind or (not assembly.pieces and not self._similarity.is_sampled):
            # While nothing says how dense the changes are, take long steps that cost little.
            count = _BLIND_FAN_OUT * blocks_in(missing, self._block_size)
            step = costs.blind_block_size(missing, count)
            if MIN_BLOCK <= step < self._block_size // 2:
                return self._level(assembly, assembly.gap_spans, step)
        if not size:
            return None
        if self._found_edits and self._rounds_left > 1:
            fan_out = _EDITS_FAN_OUT if self._rounds_left > 2 else 2 * _EDITS_FAN_OUT
            size = max(size, self._block_size // fan_out)
        if costs.bits(missing // self._block_size) / 8 * missing / size <= costs.allowance(missing):
            return self._level(assembly, assembly.gap_spans, size)
        wanted = [span for prospect in descent.chosen for span in prospect.spans]
        return self._level(assembly, wanted, size, dense=any(each.dense for each in descent.chosen))

    def _level(
        self, assembly: Assembly, wanted: list[Span], size: int, *, dense: bool = False
    ) -> Question:
        wanted = spans.union((a - a % size, min(b + -b % size, assembly.size)) for a, b in wanted)
        total = spans.total(wanted)
        count, parents = blocks_in(total, size), blocks_in(total, self._block_size or total)
        bits = self.costs.bits(max(parents, count // 8))
        if dense:
            bits = max(bits, self._bits_for_pairs(assembly, count))
        return Question(ClueKind.LEVEL, BlockAsk(AskKind.FINGERPRINTS, size, bits, wanted))

    def _bits_for_pairs(self, assembly: Assembly, count: int) -> int:
        """With so many bits, two neighbours are believed wherever in the copy they are found."""
        unused = spans.total(spans.complement(assembly.used(), 0, assembly.stale.size))
        bits = ((unused * count).bit_length() + self.costs.margin) // 2
        return min(bits, fingerprint_bits(assembly.size))
