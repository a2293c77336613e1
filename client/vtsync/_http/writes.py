"""The routes that a push uses. Bodies are compressed when a sample shows that it pays."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import urlencode

import zstandard

from vtsync._errors import ServerError
from vtsync._http.reads import name_path, patience_for
from vtsync._http.session import MAX_NOTICE_SIZE, Call, Session
from vtsync._tracker import Meter
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Bytes, MemorySource, Source
from vtsync_codec.base.wire import DIGEST_SIZE, sized
from vtsync_codec.protocol.names import to_base64url

# Up to here a body is compressed hard. Past it, speed counts for more.
SMALL_BODY_SIZE = 8 << 20
_SMALL_LEVEL, _LARGE_LEVEL = 9, 1
_SAMPLES, _SAMPLE_SIZE = 16, 64 << 10
_WORTHWHILE_RATIO = 0.9
# In a bucket, each file of a tree costs the server a request of its own.
_SECONDS_PER_FILE = 0.02
_HEADER_COST = 50  # of declaring the encoding and sending in chunks


class Label(NamedTuple):
    """What a name says about its content."""

    name: str
    alphabet: str | None = None
    tree_files: int | None = None  # how many the listing names, if it is one

    def target(self, **query: str) -> str:
        if self.alphabet:
            query["alphabet"] = self.alphabet
        if self.tree_files is not None:
            query["tree"] = "true"
        return f"/v1/objects/{name_path(self.name)}?{urlencode(query)}".rstrip("?")


def point(session: Session, label: Label, digest: bytes) -> bool:
    """Point a name at content that the server has. False if it lacks some of it."""
    try:
        _publish(session, label, Call("PUT", label.target(version=to_base64url(digest))), digest)
    except ServerError as error:
        if error.status not in (404, 409):
            raise
        return False
    return True


def put_object(
    session: Session, label: Label, content: Source, digest: bytes, meter: Meter
) -> None:
    header = {"Content-Digest": f"sha-256=:{base64.b64encode(digest).decode()}:"}
    _publish(session, label, _upload("PUT", label.target(), content, meter, header), digest)


def put_version(session: Session, content: Source, digest: bytes, meter: Meter) -> None:
    call = _upload("PUT", f"/v1/versions/{to_base64url(digest)}", content, meter, {})
    session.fetch(call, limit=0)


def put_versions(session: Session, contents: Sequence[tuple[bytes, Bytes]], meter: Meter) -> None:
    records = b"".join(digest + sized(content) for digest, content in contents)
    call = _upload("POST", "/v1/versions", MemorySource(records), meter, {})
    session.fetch(_about_files(call, len(contents)), limit=0)


def find_missing(session: Session, digests: Sequence[bytes]) -> set[bytes]:
    asked = b"".join(digests)
    call = _about_files(Call("POST", "/v1/versions/missing", asked), len(digests))
    reply = session.fetch(call, len(asked))
    return {reply[start : start + DIGEST_SIZE] for start in range(0, len(reply), DIGEST_SIZE)}


def _publish(session: Session, label: Label, call: Call, digest: bytes) -> None:
    """A captive portal also answers 200. Only a vtsync server names the digest."""
    reply = session.fetch(_about_files(call, label.tree_files or 0), MAX_NOTICE_SIZE)
    if digest.hex().encode() not in reply:
        raise FormatError(
            f"{session.endpoint} did not confirm the push. "
            "Check that this is the address of a vtsync server."
        )


def _about_files(call: Call, count: int) -> Call:
    return replace(call, patience=call.patience + count * _SECONDS_PER_FILE)


def _upload(
    method: str, target: str, content: Source, meter: Meter, headers: dict[str, str]
) -> Call:
    compress = _compression_pays(content)
    if compress:
        headers = headers | {"Content-Encoding": "zstd"}
    else:
        headers = headers | {"Content-Length": str(content.size)}

    def body() -> Iterator[Bytes]:
        chunks = meter.watch(content.chunks())
        return _compressed(chunks, content.size) if compress else chunks

    return Call(method, target, body, headers, patience_for(content.size))


def _compression_pays(content: Source) -> bool:
    stride = max(content.size // _SAMPLES, _SAMPLE_SIZE)
    starts = range(0, content.size, stride)
    sample = b"".join(content.read(at, min(at + _SAMPLE_SIZE, content.size)) for at in starts)
    cost = len(zstandard.compress(sample, _LARGE_LEVEL)) + _HEADER_COST
    return cost < len(sample) * _WORTHWHILE_RATIO


def _compressed(chunks: Iterable[Bytes], size: int) -> Iterator[bytes]:
    level = _SMALL_LEVEL if size <= SMALL_BODY_SIZE else _LARGE_LEVEL
    # With the size in the frame, the server can index the content as it arrives.
    compressor = zstandard.ZstdCompressor(level).compressobj(size)
    yield from map(compressor.compress, chunks)
    yield compressor.flush()
