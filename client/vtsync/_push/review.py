"""What a push would replace: for a dry run, for --max-delete, and for a warning."""

from collections.abc import Mapping

from vtsync._core.errors import NotFoundError
from vtsync._core.results import Change
from vtsync._core.tracker import Outcome, log
from vtsync._fetch.compare import Wanted, peek
from vtsync._fetch.options import PushOptions
from vtsync._fetch.resolve import fetch_tree
from vtsync._http.session import Session
from vtsync._remote.writes import Label
from vtsync._tree.losses import check_deletions
from vtsync_codec.protocol.wire.listing import Entry, pack_listing
from vtsync_codec.protocol.wire.opening import Opening


def published(session: Session, name: str) -> Opening | None:
    try:
        return peek(session, Wanted(name))
    except NotFoundError:
        return None


def preview(old: Opening | None, label: Label, size: int, digest: bytes) -> Outcome:
    """The outcome of a dry run: `current` if the name already means this very object."""
    new = digest, label.alphabet, label.tree_files is not None
    is_current = old is not None and (old.digest, old.alphabet, old.is_tree) == new
    return Outcome("current" if is_current else None, size, digest)


def review(
    session: Session, name: str, old: Opening | None, new: Mapping[str, Entry], options: PushOptions
) -> tuple[Change, ...]:
    """The paths that would change, held to --max-delete. A file has no `new` paths."""
    before = {}
    if old and old.is_tree:
        tree = fetch_tree(session, Wanted(name), old, pack_listing(new.values()) if new else b"")
        before = {entry.path: entry for entry in tree.listing}
    deleted = sorted(before.keys() - new.keys(), reverse=True)
    check_deletions(name, len(deleted), options.max_delete, dry_run=options.dry_run)
    written = (path for path in sorted(new) if new[path] != before.get(path))
    return (
        *(Change("delete", path) for path in deleted),
        *(Change("update" if path in before else "create", path) for path in written),
    )


def warn_of_emptying(name: str, old: Opening | None, digest: bytes, what: str) -> None:
    """An unmounted disk looks like an empty folder, and a failed command like an empty file."""
    if old and old.size and old.digest != digest:
        log.warning(
            "%s, and replaces %s. Every copy that is pulled will be emptied too. "
            "To undo this, run `vtsync rollback %s`.",
            what,
            name,
            name,
        )
