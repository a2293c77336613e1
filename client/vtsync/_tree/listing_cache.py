"""The last listing of a folder that is not an exact mirror, kept in the user's cache.

An exact mirror yields its listing by being read. One with extra or excluded paths does not, and
would pay for the difference at every pull. The cache is a hint: it is used only as a stale copy.
"""

import os
from contextlib import suppress
from hashlib import sha256
from pathlib import Path


def load(root: Path) -> bytes | None:
    with suppress(OSError, RuntimeError):  # nothing cached, or no home folder
        return _path(root).read_bytes()
    return None


def save(root: Path, listing: bytes | None) -> None:
    with suppress(OSError, RuntimeError):
        path = _path(root)
        if listing is None:
            path.unlink()
        elif load(root) != listing:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.write_bytes(listing)


def _path(root: Path) -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "vtsync" / sha256(os.fsencode(root.resolve())).hexdigest()
