"""The routes that a pull uses. All but the opening are pinned to one version by its digest."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote, urlencode

import zstandard

from vtsync._errors import NetworkError, NotFoundError
from vtsync._http.failures import PassingError
from vtsync._http.session import Call, Session
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import READ_SIZE
from vtsync_codec.base.wire import sized
from vtsync_codec.protocol.names import check_name, to_base64url
from vtsync_codec.protocol.opening import EXCHANGE, Opening

# An opening holds a few kilobytes of parity, or a small object whole.
MAX_OPENING_SIZE = 1 << 20
# What the server's compressor promises, and so all the memory that a download may claim.
MAX_WINDOW_SIZE = 8 << 20
# A cut download that got this far has a working link, so its retries start afresh.
_HEADWAY = 64 << 10
# Before its first byte, a reply about a large version may need a pass over all of it.
_SLOWEST_SERVER_RATE = 20e6


class VersionGoneError(NotFoundError):
    """The version was replaced and freed in mid-pull."""


def name_path(name: str) -> str:
    return quote(check_name(name))


def patience_for(size: int) -> float:
    return size / _SLOWEST_SERVER_RATE


def get_opening(session: Session, name: str, patience: float = 0.0, **query: object) -> Opening:
    """The first reply of a pull. Parameters that are None are left out."""
    given = {key: value for key, value in query.items() if value is not None}
    target = f"/v1/sync/{name_path(name)}?{urlencode({'v': EXCHANGE} | given)}"
    return Opening.unpack(session.fetch(Call("GET", target, patience=patience), MAX_OPENING_SIZE))


def peek(session: Session, name: str) -> Opening:
    """The object's digest, size and kind, and nothing to repair a copy with."""
    return get_opening(session, name, peek=1)


def ask_version(session: Session, digest: bytes, query: bytes, reply_limit: int) -> bytes:
    with _pinned():
        return session.fetch(Call("POST", f"/v1/q/{to_base64url(digest)}", query), reply_limit)


def ask_bundle(
    session: Session, listing_digest: bytes, members: bytes, query: bytes, reply_limit: int
) -> bytes:
    call = Call("POST", f"/v1/q/{to_base64url(listing_digest)}/bundle", sized(members) + query)
    with _pinned():
        return session.fetch(call, reply_limit)


def download(session: Session, opening: Opening, start: int) -> Iterator[bytes]:
    """The content from `start`. A cut connection is taken up again where it ended."""
    backoff = session.backoff()
    while start < opening.size:
        resumed_at = start
        try:
            for chunk in _download_once(session, opening, start):
                start += len(chunk)
                yield chunk
        except PassingError as failure:
            if start - resumed_at >= _HEADWAY:
                backoff.reset()
            backoff.wait(failure)


def _download_once(session: Session, opening: Opening, start: int) -> Iterator[bytes]:
    query = f"?start={start}" if start else ""
    call = Call("GET", f"/v1/versions/{to_base64url(opening.digest)}{query}")
    left = opening.size - start
    most_compressed = left + left // 64 + 1024
    decompressor = zstandard.ZstdDecompressor(max_window_size=MAX_WINDOW_SIZE)
    with _pinned(), session.stream(call, most_compressed) as body:
        # Unlike a decompression object, a reader expands no more than it is asked for.
        reader = decompressor.stream_reader(_Pieces(body), read_across_frames=True)
        try:
            while chunk := reader.read1(READ_SIZE):
                left -= len(chunk)
                if left < 0:
                    raise FormatError("The download is longer than announced. Check the server.")
                yield chunk
        except zstandard.ZstdError:
            raise FormatError("The download is damaged. Try again.") from None
    if left:
        raise PassingError(
            NetworkError(f"The download from {session.endpoint} ends early. Try again.")
        )


class _Pieces(io.RawIOBase):
    """A body as the file that zstandard wants. It takes pieces of any size."""

    def __init__(self, body: Iterator[bytes]) -> None:
        self._body = filter(None, body)

    def read(self, size: int = -1) -> bytes:
        return next(self._body, b"")


@contextmanager
def _pinned() -> Iterator[None]:
    try:
        yield
    except NotFoundError as error:
        text = "The object's content left the server in mid-pull. Try again, or push it again."
        raise VersionGoneError(text, error.status) from None
