"""File systems that take two spellings for one name: in case, or in how accents are composed."""

import os
import unicodedata
from contextlib import suppress
from pathlib import Path

from vtsync._core.tracker import log
from vtsync._local.system import MAX_STEM_BYTES, PARTIAL_SUFFIX


def casefolded(name: str) -> str:
    """Names that any such file system confuses have the same casefolded form."""
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", name).upper().casefold())


def are_one_name(folder: Path, name: str, other: str) -> bool:
    """This is tried out, since it can differ from folder to folder."""
    if max(len(os.fsencode(each)) for each in (name, other)) > MAX_STEM_BYTES:
        name, other = "a", "A"  # The probe's name would be too long.
    probe, second = (folder / f".{each}{PARTIAL_SUFFIX}" for each in (name, other))
    probe.unlink(missing_ok=True)
    second.unlink(missing_ok=True)
    probe.touch(exist_ok=False)
    try:
        return os.path.lexists(second)
    finally:
        probe.unlink()


def warn_of_other_spelling(path: Path) -> None:
    """Warn if the file that is about to be replaced has its name spelled otherwise."""
    spellings = {
        path.name.swapcase(),
        *(unicodedata.normalize(f, path.name) for f in ("NFC", "NFD")),
    }
    with suppress(OSError):
        # A folder may be large, so it is read only where a second spelling is found.
        if path.exists() and any(path.with_name(s).exists() for s in spellings - {path.name}):
            names = [each.name for each in path.parent.iterdir()]
            if path.name not in names:
                actual = next(
                    (name for name in names if casefolded(name) == casefolded(path.name)), ""
                )
                log.warning("Replacing %s: this file system takes it for %s.", actual, path)
