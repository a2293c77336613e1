"""Compression Dictionary Transport (RFC 9842): a delta that plain `zstd` can apply."""

import base64
import re
import time
from collections.abc import Iterator, Mapping

import zstandard
from fastapi import Response

from vtsync_codec.protocol.wire.objects import ObjectInfo
from vtsync_codec.protocol.wire.opening import MAX_WAIT_SECONDS
from vtsync_server._service import downloads
from vtsync_server._service.preparing import Job
from vtsync_server._service.service import Service
from vtsync_server._store.derived import Derivation

# The compressor holds the dictionary in memory, with tables of a few times its size.
MAX_SIZE = 32 << 20

# A skippable zstd frame of 32 bytes, which are the dictionary's SHA-256.
_MAGIC = b"\x5e\x2a\x4d\x18\x20\x00\x00\x00"
_DIGEST_FIELD = re.compile(r"\s*:([A-Za-z0-9+/]{43})=?:\s*")
_ACCEPTED = re.compile(r"(?:^|,)\s*dcz\s*(?:$|,|;\s*q=(?:1|0\.0*[1-9]))", re.IGNORECASE)
# Every client allows a window of this size, or of 1.25 times the dictionary if that is more.
_LEAST_WINDOW = 8 << 20
# The strongest level, up to the size at which it would outlast a request's wait. Levels below 13
# keep only the last 8 MiB of a dictionary in their tables.
_STRONG_LEVEL, _STRONG_SIZE, _QUICK_LEVEL = 19, 8 << 20, 13
_MAX_TABLE_LOG = 23


async def delta_reply(
    service: Service,
    info: ObjectInfo,
    available: str,
    accept_encoding: str | None,
    headers: Mapping[str, str],
) -> Response | None:
    """None unless the dictionary is a stored version of the name, and both are within the limit."""
    field = _DIGEST_FIELD.fullmatch(available)
    if not field or (accept_encoding is not None and not _ACCEPTED.search(accept_encoding)):
        return None
    digest = base64.b64decode(field[1] + "=")
    base = next((each for each in await service.history(info.name) if each.digest == digest), None)
    if base is None or max(base.size, info.size) > MAX_SIZE:
        return None
    derivation = Derivation((digest, info.digest), ".dcz")
    job = Job(
        "dcz", derivation, 4 * (base.size + info.size), lambda: _compress(service, base, info)
    )
    delta = await service.derived(job, time.monotonic() + MAX_WAIT_SECONDS)
    # These are other bytes than the object's, so they do not share its strong ETag or its ranges.
    own = {"content-encoding": "dcz", "etag": f"W/{headers['etag']}", "accept-ranges": "none"}
    return (
        await downloads.derived(service, derivation, delta, {**headers, **own}) if delta else None
    )


def _compress(service: Service, base: ObjectInfo, target: ObjectInfo) -> Iterator[bytes]:
    old, new = (bytes(service.content(each.digest, each.size)) for each in (base, target))
    allowed = max(_LEAST_WINDOW, len(old) * 5 // 4)
    # A frame whose content fits its window declares only the content's size. Any other frame loses
    # sight of the dictionary once a window of content has passed.
    window_log = (len(new) if len(new) <= allowed else allowed // 2).bit_length()
    table_log = min(max((len(old) + len(new)).bit_length(), 10), _MAX_TABLE_LOG)
    parameters = zstandard.ZstdCompressionParameters.from_level(
        _STRONG_LEVEL if len(old) + len(new) <= 2 * _STRONG_SIZE else _QUICK_LEVEL,
        source_size=len(old) + len(new),
        window_log=max(window_log, 10),
        chain_log=table_log,
        hash_log=table_log,
        write_checksum=True,
    )
    dictionary = zstandard.ZstdCompressionDict(old, dict_type=zstandard.DICT_TYPE_RAWCONTENT)
    yield _MAGIC + base.digest
    yield zstandard.ZstdCompressor(dict_data=dictionary, compression_params=parameters).compress(
        new
    )
