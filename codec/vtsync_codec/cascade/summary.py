"""What a first reply can say of a version. A large version's is made once, at upload."""

from dataclasses import dataclass
from typing import Self

import zstandard

from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.shape import Shape
from vtsync_codec.cascade.sketch import make_sketch
from vtsync_codec.cascade.squeeze import WINDOW_LOG
from vtsync_codec.multilayer.content import encode_content
from vtsync_codec.opening import MAX_SKETCHED_SIZE, first_edits
from vtsync_codec.source import Source
from vtsync_codec.wire import Reader, sized, varint

# The budget of the first reply's sketch. It costs what two more requests would, and saves three.
_PLACES, _NEW_BYTES, _LEAF = 4, 0, 16
# Stretches compressed to estimate a download. Each is as long as the download's window.
_SAMPLES = 8


@dataclass(frozen=True)
class Summary:
    download_size: int
    multilayer: bytes
    sketch: bytes

    def pack(self) -> bytes:
        return varint(self.download_size) + sized(self.multilayer) + sized(self.sketch)

    @classmethod
    def read(cls, reader: Reader) -> Self:
        return cls(reader.varint(), reader.sized(), reader.sized())


def summarise(digest: bytes, content: Source) -> Summary:
    return Summary(
        download_size(content), first_message(digest, content), first_sketch(digest, content)
    )


def first_message(digest: bytes, content: Source, alphabet: str | None = None) -> bytes:
    """The multilayer message, less the digest and the alphabet, which the reply has already."""
    edits = first_edits(content.size)
    message = encode_content(content, edits=edits, alphabet=alphabet, digest=digest)
    return message.model_copy(update={"digest": None, "alphabet": None}).pack_body()


def first_sketch(digest: bytes, content: Source) -> bytes:
    if content.size > MAX_SKETCHED_SIZE:
        return b""
    shape = Shape(digest, content.size, _PLACES, _NEW_BYTES, fingerprint_bits(content.size), _LEAF)
    return shape.pack() + make_sketch(shape, content)


def download_size(content: Source) -> int:
    """About what the compressed download weighs."""
    window = 1 << WINDOW_LOG
    parameters = zstandard.ZstdCompressionParameters.from_level(3, window_log=WINDOW_LOG)
    sampled = compressed = 0
    for start in range(0, content.size, max(window, content.size // _SAMPLES + 1)):
        stop = min(start + window, content.size)
        stream = zstandard.ZstdCompressor(compression_params=parameters).compressobj(stop - start)
        compressed += sum(len(stream.compress(chunk)) for chunk in content.chunks(start, stop))
        compressed += len(stream.flush())
        sampled += stop - start
    return compressed * content.size // max(sampled, 1)
