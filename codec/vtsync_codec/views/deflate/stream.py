"""Describes a stream, given its plain bytes, and writes it again from both."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.base.wire import Reader
from vtsync_codec.views.deflate.blocks import Bits, Block, BlockType, UnusualStreamError
from vtsync_codec.views.deflate.chooser import Chooser
from vtsync_codec.views.deflate.corrections import CorrectionReader, CorrectionWriter
from vtsync_codec.views.deflate.headers import predict_header
from vtsync_codec.views.deflate.huffman import FIXED_LENGTHS, no_lengths, read_header
from vtsync_codec.views.deflate.models import Builder, Model
from vtsync_codec.views.deflate.predictor import Predictor
from vtsync_codec.views.deflate.reader import BitReader
from vtsync_codec.views.deflate.tokens import Integers, padded
from vtsync_codec.views.deflate.writer import BitWriter
from vtsync_codec.views.limits import MAX_DESCRIPTION_SIZE, most_blocks

# A block is handled in pieces of this many tokens. Only a block of one piece gets its header
# predicted, and no common encoder writes longer ones.
_PIECE = 1 << 19
# The first tokens of a stream tell few models apart, so a block may change its model again.
_MOST_CHANGES = 3
# Where exactness is not needed: after this many bytes in a row with no correction, the rest of a
# stream is taken on trust. From then on, each such byte buys trust for this many of later streams.
_CONVINCING, _TRUST_PER_BYTE = 1 << 18, 8


class Description(NamedTuple):
    model: Model  # at the start of the stream
    blocks: bytes  # then one byte, for the bits that pad the end
    corrections: bytes


class Describer:
    """Describes the streams of one archive, in order."""

    def __init__(self, *, exact: bool) -> None:
        self._exact = exact
        self._chooser = Chooser()
        self._piece = np.empty(_PIECE, np.int32)
        self._flawless = self._trust = 0

    def describe(
        self, stream: Source, plain: Source, window: int, on_progress: Callable[[int], None]
    ) -> Description:
        """`stream` is valid and inflates to `plain`. `window` is the log of its window's size."""
        self._bits, self._plain, self._window = BitReader(stream), plain, window
        self._corrections = CorrectionWriter()
        self._on_progress = on_progress
        self._predictor: Predictor | None = None
        first = self._chooser.model
        if self._exact or self._trust <= plain.size:
            self._predictor = Predictor.at(first, plain, 0)
        else:
            self._trust -= plain.size
        blocks = bytearray()
        for number in range(most_blocks(plain.size)):
            block = self._block()
            if number == 0 and block.model:
                first, block.model = block.model, None
            blocks += block.pack()
            self._check_size(len(blocks))
            if block.is_last:
                blocks.append(self._bits.align())
                return Description(first, bytes(blocks), bytes(self._corrections.packed))
        raise UnusualStreamError

    def _block(self) -> Block:
        kind, is_last = divmod(self._bits.take(3), 2)
        if kind >= len(BlockType):
            raise UnusualStreamError
        block = Block(bool(is_last), BlockType(kind))
        if block.type is BlockType.STORED:
            block.padding, block.count = self._bits.align(), self._bits.take(32) & 0xFFFF
            self._bits.skip_bytes(block.count)
            if self._predictor:
                self._predictor.stored(block.count)
            self._on_progress(self._bits.position)
            return block
        is_dynamic = block.type is BlockType.DYNAMIC
        header, lengths = self._bits.header() if is_dynamic else (None, FIXED_LENGTHS)
        if self._predictor:
            self._predictor.start_block()
        ended = False
        while not ended:
            tokens, ended = self._bits.tokens(lengths, self._piece)
            if self._predictor:
                self._correct(self._predictor, tokens, block)
            block.count += len(tokens)
            self._check_size(0)
            self._on_progress(self._bits.position)
        if header:
            block.builder = self._builder(tokens, header) if block.count < _PIECE else None
            block.header = header.value.to_bytes((header.size + 7) // 8, "little")
        if not self._exact and self._flawless >= _CONVINCING:
            self._predictor = None
        return block

    def _correct(self, predictor: Predictor, tokens: Integers, block: Block) -> None:
        position = self._plain.size - predictor.remaining
        corrections, count = predictor.correct(tokens)
        for _ in range(_MOST_CHANGES if count and not block.count else 0):
            if not self._chooser.improve(self._plain, position, tokens, corrections, self._window):
                break
            block.model = self._chooser.model
            predictor = self._predictor = Predictor.at(block.model, self._plain, position)
            corrections, count = predictor.correct(tokens)
        self._corrections.add(corrections, count)
        size = self._plain.size - predictor.remaining - position
        self._chooser.earn(size)
        if count:
            self._flawless = self._trust = 0
        else:
            self._flawless += size
            self._trust += _TRUST_PER_BYTE * size if self._flawless >= _CONVINCING else 0

    def _builder(self, tokens: Integers, header: Bits) -> Builder | None:
        likely = self._chooser.model.builder
        if self._predictor is None:
            return likely
        for builder in sorted(Builder, key=lambda each: each is not likely):
            if predict_header(tokens, builder) == header:
                return builder
        self._flawless = self._trust = 0
        return None

    def _check_size(self, blocks_size: int) -> None:
        if blocks_size + len(self._corrections.packed) > MAX_DESCRIPTION_SIZE:
            raise UnusualStreamError


def fold_stream(
    description: Description, read: Callable[[int], Bytes], size: int
) -> Iterator[bytes]:
    """The stream whose `size` plain bytes come from `read`. The description is not trusted."""
    blocks = Reader(description.blocks, "plain form")
    corrections = CorrectionReader(description.corrections)
    predictor, bits = Predictor(description.model, read, size), BitWriter()
    for _ in range(most_blocks(size)):
        block = Block.read(blocks)
        if block.model:
            predictor.switch(block.model)
        start = bits.put(block.is_last | block.type << 1, 3)
        if block.type is BlockType.STORED:
            start += bits.align(block.padding) + bits.put(block.count | ~block.count << 16, 32)
            yield start + predictor.stored(block.count)
        else:
            yield start
            yield from _fold_tokens(block, predictor, corrections, bits)
        if block.is_last and not predictor.remaining:
            yield bits.align(blocks.byte())
            return
    raise UnusualStreamError


def _fold_tokens(
    block: Block, predictor: Predictor, corrections: CorrectionReader, bits: BitWriter
) -> Iterator[bytes]:
    predictor.start_block()
    lengths = FIXED_LENGTHS
    for done in range(0, block.count + 1, _PIECE):
        tokens = predictor.tokens(corrections.take(min(_PIECE, block.count - done)))
        if block.type is BlockType.DYNAMIC and not done:
            header, lengths = _header(block, tokens)
            yield bits.put(*header)
        yield bits.tokens(tokens, lengths, ends_block=len(tokens) < _PIECE)


def _header(block: Block, tokens: Integers) -> tuple[Bits, Integers]:
    packed = block.header
    if block.builder is not None:
        value, size = predict_header(tokens, block.builder)
        packed = value.to_bytes((size + 7) // 8, "little")
    lengths = no_lengths()
    size = read_header(padded(packed), 0, 8 * len(packed), lengths)
    if size < 0:
        raise UnusualStreamError
    return Bits(int.from_bytes(packed, "little"), size), lengths
