"""The start of a data file, which says where everything in a content's two files is.

data file   the header, the head of the parity, the download
index file  the parity, the download's table, the small frames' table, the small frames
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from vtsync_codec.base.source import Bytes
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.base.wire import Reader, open_versioned
from vtsync_codec.cascade.static.layout import IndexLayout
from vtsync_codec.cascade.static.packing import (
    SEGMENT_SIZE,
    Frames,
    Packing,
    Plain,
    damaged,
    entry_size,
)

MAGIC = b"VTD\x01"
_SIZE_BYTES = 6
HEADER_SIZE = len(MAGIC) + 2 * (1 + _SIZE_BYTES)
_FRAME_SIZES = {1, *(1 << log for log in range(10, SEGMENT_SIZE.bit_length()))}


@dataclass(frozen=True)
class DataHeader:
    size: int  # The reader knows the content's size already, so it is not packed.
    # A frame size of 1 stands for a plain download, and for no small frames.
    download_frame_size: int
    download_size: int
    small_frame_size: int = 1
    small_frames_size: int = 0

    def pack(self) -> bytes:
        pairs = (
            (self.download_frame_size, self.download_size),
            (self.small_frame_size, self.small_frames_size),
        )
        fields = (bytes([frame.bit_length() - 1]) + n.to_bytes(_SIZE_BYTES) for frame, n in pairs)
        return MAGIC + b"".join(fields)

    @classmethod
    def unpack(cls, packed: bytes, size: int) -> Self:
        reader = open_versioned(packed, "site's data file", MAGIC)
        fields: list[int] = []
        for _ in ("download", "small frames"):
            frame_size, packed_size = 1 << reader.byte(), int.from_bytes(reader.take(_SIZE_BYTES))
            if frame_size not in _FRAME_SIZES or packed_size > 2 * size:
                raise reader.error("its header is impossible")
            fields += frame_size, packed_size
        if fields[0] == 1 and fields[1] != size:
            raise reader.error("it is of another size than announced")
        return cls(size, *fields)

    @cached_property
    def layout(self) -> IndexLayout:
        return IndexLayout(self.size)

    @property
    def data_size(self) -> int:
        return download_start(self.size) + self.download_size

    @property
    def index_size(self) -> int:
        tables = map(self._table_size, (self.download_frame_size, self.small_frame_size))
        return self.layout.packed_size + sum(tables) + self.small_frames_size

    @property
    def download(self) -> Packing:
        start, table = self.index_size + download_start(self.size), self.layout.packed_size
        if self.download_frame_size == 1:
            return Plain(self.size, start)
        return Frames(self.size, start, self.download_size, self.download_frame_size, table)

    @property
    def finest(self) -> Packing:
        """The packing to read ranges from."""
        if self.small_frame_size == 1:
            return self.download
        start = self.index_size - self.small_frames_size
        table = start - self._table_size(self.small_frame_size)
        return Frames(self.size, start, self.small_frames_size, self.small_frame_size, table)

    def _table_size(self, frame_size: int) -> int:
        entries = blocks_in(self.size, frame_size) + 1 if frame_size > 1 else 0
        return entries * entry_size(self.size)


def download_start(size: int) -> int:
    """Where the download starts in the data file of a content of this size."""
    return HEADER_SIZE + IndexLayout(size).head_size


def read_data_file(stream: Iterable[Bytes], size: int) -> Iterator[Bytes]:
    """The content, from the whole of its data file."""
    reader = Reader(stream, damaged)
    header = DataHeader.unpack(reader.take(HEADER_SIZE), size)
    reader.take(header.layout.head_size)
    yield from header.download.unpack(reader.remaining_chunks(), 0)
