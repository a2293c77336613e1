"""The record of each block of a stream, apart from the corrections of its tokens.

    byte      bit 0: the last block; 1, 2: its type; 3, 4: its builder, or 3 for none;
              bit 5: the model changes here
    varint    its tokens, or the bytes of a stored block
    byte      for a stored block, the bits that pad its start
    sized     for a dynamic block with no builder, its header
    2 bytes   the model, if it changes

Encoders end a block after a set number of tokens, so these records repeat, and stay the same when
an edit moves every later border.
"""

from dataclasses import dataclass
from enum import IntEnum

from vtsync_codec.base.wire import Reader, sized, varint
from vtsync_codec.views.deflate.models import Model
from vtsync_codec.views.kernels import Builder

_NO_BUILDER = 3
_LONGEST_STORED = 0xFFFF


class BlockType(IntEnum):
    STORED = 0
    FIXED = 1
    DYNAMIC = 2


@dataclass(slots=True)
class BlockRecord:
    is_last: bool
    type: BlockType
    count: int = 0
    padding: int = 0
    builder: Builder | None = None
    header: bytes = b""
    model: Model | None = None

    def pack(self) -> bytes:
        builder = _NO_BUILDER if self.builder is None else self.builder
        flags = self.is_last | self.type << 1 | builder << 3 | (self.model is not None) << 5
        packed = bytes([flags]) + varint(self.count)
        if self.type is BlockType.STORED:
            packed += bytes([self.padding])
        elif self.type is BlockType.DYNAMIC and self.builder is None:
            packed += sized(self.header)
        return packed + (self.model.pack() if self.model else b"")

    @classmethod
    def read(cls, reader: Reader) -> "BlockRecord":
        flags = reader.byte()
        kind, builder = flags >> 1 & 3, flags >> 3 & 3
        if flags >> 6 or kind >= len(BlockType):
            raise reader.error("it holds an unknown kind of block")
        block = cls(bool(flags & 1), BlockType(kind))
        if block.type is BlockType.STORED:
            block.count, block.padding = reader.varint(_LONGEST_STORED), reader.byte()
        else:
            block.count = reader.varint()
        if builder != _NO_BUILDER:
            block.builder = Builder(builder)
        elif block.type is BlockType.DYNAMIC:
            block.header = reader.sized()
        if flags >> 5:
            block.model = Model.read(reader)
        return block
