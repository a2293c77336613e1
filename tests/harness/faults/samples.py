"""Seeded content, and stale copies of it."""

import gzip
from pathlib import Path
from random import Random

# Paths within a folder, and what each file holds.
Files = dict[str, bytes]

_GZIP_START = b"\x1f\x8b\x08\x00"


def prose(rng: Random, size: int) -> bytes:
    """Text that compresses about as well as real text, and hardly repeats itself."""
    words = [rng.randbytes(rng.randint(1, 4)).hex().encode() for _ in range(2000)]
    return b" ".join(rng.choices(words, k=size // 3 + 1))[:size]


def with_slips(rng: Random, content: bytes, count: int) -> bytes:
    """Single bytes inserted or deleted: work for the multilayer code."""
    edited = bytearray(content)
    for _ in range(count):
        place = rng.randrange(len(edited))
        if rng.random() < 0.5:
            del edited[place]
        else:
            edited.insert(place, rng.randrange(256))
    return bytes(edited)


def with_rewrites(rng: Random, content: bytes, count: int) -> bytes:
    """Stretches replaced by longer ones: work for the cascade."""
    edited = bytearray(content)
    for _ in range(count):
        place, size = rng.randrange(len(edited) + 1), rng.randint(20, 60)
        edited[place : place + size] = rng.randbytes(size + 20)
    return bytes(edited)


def revised(rng: Random, content: bytes, count: int) -> bytes:
    """With rewrites. Those of a gzip file are made in its text: work for a view."""
    if not content.startswith(_GZIP_START):
        return with_rewrites(rng, content, count)
    return zipped(with_rewrites(rng, gzip.decompress(content), count))


def zipped(content: bytes) -> bytes:
    return gzip.compress(content, 6, mtime=0)


def write_files(root: Path, files: Files) -> None:
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)


def read_files(root: Path) -> Files:
    paths = (path for path in root.rglob("*") if path.is_file() and not path.is_symlink())
    return {str(path.relative_to(root)): path.read_bytes() for path in paths}
