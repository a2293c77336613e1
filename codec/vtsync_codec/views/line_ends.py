"""Gives a copy the line ends of the server's text."""

from collections.abc import Iterable, Iterator

from vtsync_codec.base.source import Bytes


def converted(chunks: Iterable[Bytes], line_end: bytes) -> Iterator[bytes]:
    """One chunk for each that is given, and one more. A CR that no LF follows is left alone."""
    held = b""
    for chunk in chunks:
        text = held + chunk
        held = b"\r" if text.endswith(b"\r") else b""
        yield text.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\n", line_end)
    yield held
