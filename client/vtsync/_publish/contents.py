"""Writes a content's data file and index file, and reads a content back from them."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from hashlib import sha256

from vtsync._core.errors import FormatError
from vtsync._core.tracker import Meter
from vtsync._local.reading import changed_error
from vtsync._publish.storage import Storage
from vtsync._publish.version import Stored
from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.base.spool import Spooled
from vtsync_codec.cascade.static.build import Effort, build
from vtsync_codec.cascade.static.header import HEADER_SIZE, DataHeader, read_data_file
from vtsync_codec.protocol.wire.site import data_path, index_path


class Scratch(ExitStack):
    """It holds temporary files until it is closed."""

    def __init__(self, storage: Storage) -> None:
        super().__init__()
        self._storage = storage

    def keep(self, chunks: Iterable[Bytes]) -> Source:
        return Spooled(self.enter_context(self._storage.temporary_file()), chunks)


def content_paths(key: bytes) -> list[str]:
    return [data_path(key), index_path(key)]


def stored_header(storage: Storage, key: bytes, size: int) -> DataHeader | None:
    """Return None unless the site has both files, each as long as the header calls for."""
    data_size = storage.size(data_path(key))
    if not data_size:
        return None
    try:
        header = DataHeader.unpack(b"".join(storage.read(data_path(key), HEADER_SIZE)), size)
    except FormatError:
        return None
    is_whole = (data_size, storage.size(index_path(key))) == (header.data_size, header.index_size)
    return header if is_whole else None


def write_content(storage: Storage, stored: Stored, effort: Effort, meter: Meter) -> int:
    """The data file comes last, so that it never stands beside the index of another try."""
    key = stored.key
    with stored.open() as content, Scratch(storage) as scratch:
        digest = key if stored.is_digest else content.sha256()
        effort = effort if stored.is_downloaded else effort._replace(level=None)
        data, index = build(content, key, effort, scratch.keep, meter.advance)
        storage.delete(data_path(key))
        written = storage.write(index_path(key), index.chunks(), is_final=True)
        checked = _checked(data.chunks(), content, digest)
        return written + storage.write(data_path(key), checked, is_final=True)


def read_content(storage: Storage, key: bytes, size: int) -> Iterator[Bytes]:
    return read_data_file(storage.read(data_path(key)), size)


def _checked(data: Iterable[Bytes], content: Source, digest: bytes) -> Iterator[Bytes]:
    """Pass the data file on, and decode it on its way. No publish would replace a wrong one."""
    passed: deque[Bytes] = deque()

    def passing() -> Iterator[Bytes]:
        for chunk in data:
            passed.append(chunk)
            yield chunk

    decoded = sha256()
    for chunk in read_data_file(passing(), content.size):
        decoded.update(chunk)
        while passed:
            yield passed.popleft()
    if decoded.digest() != digest:
        raise changed_error(getattr(content, "name", "The content"))
    yield from passed
