"""Keys and bytes, through obstore. As it stands this is right for a bucket; see also folder.py."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import IO, TYPE_CHECKING, NamedTuple, TypeVar

from obstore.exceptions import AlreadyExistsError, PreconditionError
from obstore.store import LocalStore, S3Store

from vtsync_codec.base.source import Bytes, Span
from vtsync_server._errors import BusyError

if TYPE_CHECKING:
    from obstore import PutMode

Item = TypeVar("Item")
Result = TypeVar("Result")

# Round trips and syncs to disk are mostly waiting, so this many go at once.
OVERLAP = 16
# Each lost round of a swap is a round that another writer won, so this is real contention.
_SWAP_ROUNDS = 16
# S3 takes at most 10,000 parts of at least 5 MiB each.
_MAX_PARTS = 10_000
_MIN_PART_SIZE = 8 << 20
_PARTS_IN_FLIGHT = 3
_KEYS_PER_REQUEST = 1000
# The gaps read along with one set of spans are held in memory with them.
_MOST_UNASKED = 16 << 20


class Stored(NamedTuple):
    name: str  # the key without its folder
    size: int
    modified: float  # seconds since the epoch


def overlapped(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    if len(items) < 2:
        return [function(item) for item in items]
    results: list[Result] = []
    with ThreadPoolExecutor(OVERLAP) as pool:
        for start in range(0, len(items), _KEYS_PER_REQUEST):  # a future each would add up
            results += pool.map(function, items[start : start + _KEYS_PER_REQUEST])
    return results


class Backend:
    """Every write is atomic, and a read sees every write that has returned."""

    is_remote = True
    # Spans closer than this are fetched as one: skipping the gap would cost more than reading it.
    gap = 64 << 10

    def __init__(self, objects: LocalStore | S3Store) -> None:
        self._objects = objects

    def read(self, key: str) -> bytes | None:
        return self._read_tagged(key)[0]

    def read_all(self, keys: Sequence[str]) -> list[bytes | None]:
        return overlapped(self.read, keys)

    def read_each(self, keys: Iterator[str]) -> Iterator[tuple[str, bytes]]:
        """Keys with their values, a few at a time. What is gone or empty is left out."""
        while some := list(islice(keys, 2 * OVERLAP)):
            yield from ((k, v) for k, v in zip(some, self.read_all(some), strict=True) if v)

    def read_spans(self, key: str, spans: Sequence[Span]) -> list[Bytes]:
        """Raises FileNotFoundError for an absent key."""
        filled = [(start, stop) for start, stop in spans if start < stop]
        if not filled:
            return [b""] * len(spans)
        starts, ends = zip(*filled, strict=True)
        gap = min(self.gap, _MOST_UNASKED // len(filled))
        pieces = iter(self._objects.get_ranges(key, starts=starts, ends=ends, coalesce=gap))
        return [memoryview(next(pieces)) if start < stop else b"" for start, stop in spans]

    def size(self, key: str) -> int | None:
        try:
            return self._objects.head(key)["size"]
        except FileNotFoundError:
            return None

    def sizes(self, keys: Sequence[str]) -> list[int | None]:
        return overlapped(self.size, keys)

    def scan(self, folder: str, after: str = "") -> Iterator[Stored]:
        """What a folder holds, in order of name."""
        offset = f"{folder}/{after}" if after else None
        for page in self._objects.list(folder, offset=offset, chunk_size=_KEYS_PER_REQUEST):
            for meta in page:
                name = meta["path"].removeprefix(f"{folder}/")
                yield Stored(name, meta["size"], meta["last_modified"].timestamp())

    def jot(self, key: str, data: bytes) -> None:
        """Write something that need not outlive a power cut."""
        self._objects.put(key, data, use_multipart=False)

    def write_all(self, contents: Mapping[str, bytes]) -> None:
        """Write durably."""
        overlapped(lambda key: self.jot(key, contents[key]), list(contents))

    @contextmanager
    def spool(self) -> Iterator[IO[bytes]]:
        """A file for content on its way in. It has no name, so even a kill leaves nothing."""
        with tempfile.TemporaryFile() as file:
            yield file

    def adopt(self, key: str, spool: IO[bytes]) -> None:
        """Make a spool, just written and flushed, the content of a key, durably."""
        part_size = max(_MIN_PART_SIZE, spool.tell() // _MAX_PARTS + 1)
        spool.seek(0)
        self._objects.put(key, spool, chunk_size=part_size, max_concurrency=_PARTS_IN_FLIGHT)

    def swap(self, key: str, change: Callable[[bytes | None], bytes | None]) -> bytes | None:
        """Replace a small value by `change` of it, with no other swap between. Gives the old one.

        None stands for no value. obstore has no conditional delete, so that is an empty object.
        """
        for _ in range(_SWAP_ROUNDS):
            old, tag = self._read_tagged(key)
            mode: PutMode = "create" if old is None else {"e_tag": tag}
            try:
                self._objects.put(key, change(old or None) or b"", mode=mode)
            except (AlreadyExistsError, PreconditionError):
                continue
            return old or None
        raise BusyError("Many others are writing this name.")

    def delete(self, keys: Sequence[str]) -> None:
        self._objects.delete(keys)

    def sweep_spools(self, before: float) -> None:
        """Remove what killed uploads left in the store. A bucket's spools are not in it."""

    def _read_tagged(self, key: str) -> tuple[bytes | None, str | None]:
        try:
            result = self._objects.get(key)
        except FileNotFoundError:
            return None, None
        tag = result.meta["e_tag"]
        return bytes(result.bytes()), tag
