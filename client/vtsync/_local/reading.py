"""Whatever a caller offers as content, as a `Source`."""

import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from vtsync._errors import FileChangedError
from vtsync._tracker import Meter
from vtsync_codec.base.alphabet import Alphabet, read_sequence
from vtsync_codec.base.errors import InputError, VtsyncError
from vtsync_codec.base.source import Bytes, MemorySource, Source

if TYPE_CHECKING:
    from numpy.typing import NDArray

Content: TypeAlias = "Bytes | str | os.PathLike[str] | IO[bytes] | NDArray[Any] | Sequence[int]"
Opener = Callable[[], AbstractContextManager[Source]]


class FileSource(Source):
    """An open file. It is read, not mapped, so one that shrinks gives an error and no crash."""

    def __init__(self, descriptor: int, name: object) -> None:
        self._descriptor = descriptor
        self.name = name
        self.status = os.fstat(descriptor)
        self.size = self.status.st_size

    def read(self, start: int, stop: int) -> Bytes:
        data = os.pread(self._descriptor, stop - start, start)
        while len(data) < stop - start:
            more = os.pread(self._descriptor, stop - start - len(data), start + len(data))
            if not more:
                raise changed_error(self.name)
            data += more
        return data

    def has_changed(self) -> bool:
        return signature(os.fstat(self._descriptor)) != signature(self.status)


class Symbols(MemorySource):
    """An array. In a sequence, its bytes are places in the alphabet and not letters."""


def signature(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def changed_error(name: object) -> FileChangedError:
    return FileChangedError(f"{name} changed while it was read. Try again when it is at rest.")


def check_unchanged(source: Source) -> None:
    if isinstance(source, FileSource) and source.has_changed():
        raise changed_error(source.name)


@contextmanager
def watching(source: Source) -> Iterator[None]:
    """Blames a failure on the file, if it changed meanwhile: its digest no longer holds."""
    try:
        yield
    except VtsyncError:
        check_unchanged(source)
        raise


@contextmanager
def open_file(path: Path) -> Iterator[Source]:
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        # Pipes, devices and the files in /proc tell their size only by being read.
        if stat.S_ISREG(status.st_mode) and status.st_size:
            yield FileSource(file.fileno(), path)
        else:
            with _spooled(file) as source:
                yield source


@contextmanager
def open_content(content: Content) -> Iterator[Source]:
    if isinstance(content, os.PathLike):
        with open_file(Path(content)) as source:
            yield source
    elif isinstance(content, str):
        yield MemorySource(content.encode(errors="replace"))
    elif isinstance(content, bytes | bytearray):
        yield MemorySource(content)
    elif isinstance(content, memoryview):
        yield MemorySource(content.cast("B") if content.c_contiguous else content.tobytes())
    elif hasattr(content, "read"):
        with _spooled(content) as source:
            yield source
    else:
        yield _symbols(content)


@contextmanager
def rereadable(content: Content) -> Iterator[Opener]:
    """Opens the content for each try: a file afresh, since it may have changed, the rest once."""
    if isinstance(content, os.PathLike) and Path(content).is_file():
        yield partial(open_file, Path(content))
    else:
        with open_content(content) as source:
            yield lambda: nullcontext(source)


def digest_of(source: Source, meter: Meter) -> bytes:
    digest = sha256()
    for chunk in meter.watch(source.chunks()):
        digest.update(chunk)
    check_unchanged(source)
    return digest.digest()


def as_sequence(source: Source, letters: str) -> Source:
    """The tidy content of a sequence, from typed text or from an array of symbols."""
    alphabet = Alphabet(letters)
    convert = alphabet.to_content if isinstance(source, Symbols) else alphabet.tidy
    try:
        return MemorySource(convert(read_sequence(source)))
    except InputError as error:
        if isinstance(source, FileSource):
            raise InputError(f"{source.name}: {error}") from None
        raise


@contextmanager
def _spooled(stream: Any) -> Iterator[Source]:
    """A stream can be read only once, and content is read several times."""
    with tempfile.TemporaryFile() as spool:
        try:
            shutil.copyfileobj(stream, spool)
        except TypeError:
            raise InputError("The stream gives text. Open it in binary mode.") from None
        spool.flush()
        yield FileSource(spool.fileno(), getattr(stream, "name", "The stream"))


def _symbols(values: object) -> Symbols:
    import numpy as np

    array = np.asarray(values)
    integers = array.dtype.kind in "biu"
    if array.ndim != 1 or (array.size and not (integers and 0 <= array.min() <= array.max() < 256)):
        raise InputError(
            "Content is bytes, a Path, a binary stream, or a flat array of integers from 0 to 255. "
            "Pass any other array as array.tobytes()."
        )
    return Symbols(array.astype(np.uint8).tobytes())
