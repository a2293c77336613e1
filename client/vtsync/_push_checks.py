"""What a push would replace, for a dry run and for a warning."""

from pathlib import Path

from vtsync._errors import NotFoundError
from vtsync._http.reads import peek
from vtsync._http.session import Session
from vtsync._http.writes import Label
from vtsync._tracker import Outcome, log
from vtsync_codec.protocol.opening import Opening


def preview(session: Session, label: Label, size: int, digest: bytes) -> Outcome:
    """The outcome of a dry run: `current` if the name already means this very object."""
    old = _published(session, label.name)
    new = digest, label.alphabet, label.tree_files is not None
    is_current = old is not None and (old.digest, old.alphabet, old.is_tree) == new
    return Outcome("current" if is_current else None, size, digest)


def warn_of_empty_tree(session: Session, name: str, root: Path) -> None:
    log.warning("%s holds no files. If it is a disk, check that it is mounted.", root)


def _published(session: Session, name: str) -> Opening | None:
    try:
        return peek(session, name)
    except NotFoundError:
        return None
