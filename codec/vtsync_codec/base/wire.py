"""The pieces that every packed format is made of: varints, a strict reader and the envelope."""

import zlib
from enum import IntEnum

from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Bytes

DIGEST_SIZE = 32
# 256 TiB: above any real object, and offsets in bits still fit a 64-bit integer.
MAX_SIZE = 1 << 48

# The first byte of every opening, query and reply.
EXCHANGE_VERSION = b"\x01"

_MAGIC = b"VT"
_VERSION = 1
_CHECKSUM_SIZE = 4
MAX_VARINT_SIZE = 10


class MessageKind(IntEnum):
    MULTILAYER = 1
    CASCADE = 2
    VIEW = 3


def varint(value: int) -> bytes:
    """Unsigned LEB128."""
    packed = bytearray()
    while value >= 0x80:
        packed.append(value & 0x7F | 0x80)
        value >>= 7
    packed.append(value)
    return bytes(packed)


def sized(data: Bytes) -> bytes:
    """The data, after its length."""
    return varint(len(data)) + data


class Reader:
    """Reads untrusted bytes. Whatever is wrong with them becomes a `FormatError`."""

    def __init__(self, data: Bytes, what: str) -> None:
        self._data = memoryview(data)
        self._what = what

    @property
    def remaining(self) -> int:
        return len(self._data)

    def error(self, problem: str) -> FormatError:
        return FormatError(f"The {self._what} is damaged: {problem}. Get a fresh copy of it.")

    def take(self, count: int) -> bytes:
        if count > len(self._data):
            raise self.error("it ends too early")
        taken, self._data = self._data[:count], self._data[count:]
        return bytes(taken)

    def byte(self) -> int:
        return self.take(1)[0]

    def varint(self, most: int = MAX_SIZE) -> int:
        value = 0
        for place in range(MAX_VARINT_SIZE):
            byte = self.byte()
            value |= (byte & 0x7F) << 7 * place
            if value > most:
                raise self.error(f"it holds a number above {most:,}")
            if byte < 0x80:
                return value
        raise self.error("it holds a number that never ends")

    def sized(self) -> bytes:
        return self.take(self.varint())

    def text(self) -> str:
        try:
            return self.sized().decode()
        except UnicodeDecodeError:
            raise self.error("it holds text that is not UTF-8") from None

    def rest(self) -> bytes:
        return self.take(self.remaining)

    def finish(self) -> None:
        if self.remaining:
            raise self.error("it has bytes past its end")


def open_versioned(data: Bytes, what: str, version: bytes = EXCHANGE_VERSION) -> Reader:
    reader = Reader(data, what)
    if reader.take(len(version)) != version:
        raise FormatError(
            f"The {what} is damaged, or in a format that this release cannot read. "
            "Check where it came from, or upgrade vtsync."
        )
    return reader


def seal(kind: MessageKind, body: bytes) -> bytes:
    """Wrap a message for saving. The checksum tells damage from a copy that is too far off."""
    content = _MAGIC + bytes([_VERSION << 4 | kind]) + body
    return content + _checksum(content)


def is_sealed(packed: Bytes) -> bool:
    return packed[: len(_MAGIC)] == _MAGIC


def unseal(packed: Bytes) -> tuple[MessageKind, Reader]:
    """The kind of a saved message, and a reader of its body."""
    if not is_sealed(packed):
        raise FormatError("This is not a vtsync message. Make one with `vtsync encode`.")
    reader = Reader(packed[len(_MAGIC) : -_CHECKSUM_SIZE], "message")
    if _checksum(packed[:-_CHECKSUM_SIZE]) != packed[-_CHECKSUM_SIZE:]:
        raise reader.error("its checksum is wrong, so it was truncated or altered")
    version, kind = divmod(reader.byte(), 16)
    if version != _VERSION or kind not in set(MessageKind):
        raise FormatError(
            f"The message has format {version}, kind {kind}, which this release cannot read. "
            "Upgrade vtsync."
        )
    return MessageKind(kind), reader


def _checksum(content: Bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_SIZE, "little")
