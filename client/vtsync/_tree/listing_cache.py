"""Listings that cannot be read off a folder, kept in the user's cache.

An exact mirror yields its listing by being read. A folder with extra or excluded paths does not,
nor does a single file of a tree, and each would pay for the difference at every pull. The cache is
a hint: what it holds is used only as a stale copy.
"""

import os
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from vtsync._core.defaults import cache_folder

Key = Path | str  # a mirror, or any text


def load(key: Key) -> bytes | None:
    with suppress(OSError, RuntimeError):  # nothing cached, or no home folder
        return _path(key).read_bytes()
    return None


def save(key: Key, listing: bytes | None) -> None:
    with suppress(OSError, RuntimeError):
        path = _path(key)
        if listing is None:
            path.unlink()
        elif load(key) != listing:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.write_bytes(listing)


def _path(key: Key) -> Path:
    name = key.resolve() if isinstance(key, Path) else key
    return cache_folder() / sha256(os.fsencode(name)).hexdigest()
