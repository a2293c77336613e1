"""Carries out a plan, once all its content is staged. Every file changes in one rename.

No step follows a link: a listed path passes through listed folders only, and each of those is a
real folder before anything is put in it.
"""

import errno
import shutil
import stat
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path

from vtsync._local.partial import inherit, partial_path, sync_to_disk
from vtsync._tracker import Tracker
from vtsync._tree.batches import overlap
from vtsync._tree.plan import Plan
from vtsync._tree.scan import Scan
from vtsync._tree.staging import Staging
from vtsync_codec.protocol.listing import Entry, EntryKind


def install(plan: Plan, local: Scan, staging: Staging, tracker: Tracker) -> None:
    ready = _prepare(plan, local, staging)
    # A crash must not put an unwritten file in the place of a good one.
    replacing = [ready[e.path] for e in plan.writes if e.is_file and e.path in local.entries]
    overlap(tracker, [partial(sync_to_disk, path) for path in replacing])
    tracker.check()

    # Deletions go first: where case does not count, an old name may also be a new one.
    for path in plan.deletions:
        _remove(local, path)
    present = local.paths()
    for entry in plan.writes:
        is_folder = entry.kind is EntryKind.FOLDER
        if entry.path in present and (is_folder or local.is_folder(entry.path)):
            _remove(local, entry.path)
        if is_folder:
            (local.root / entry.path).mkdir()
        else:
            _move(ready[entry.path], local.root / entry.path)


def _prepare(plan: Plan, local: Scan, staging: Staging) -> dict[str, Path]:
    """A finished file or link in staging for each path, so that all that is left needs no space."""
    ready = {}
    uses = Counter(entry.digest for entry in plan.writes)
    for number, entry in enumerate(plan.writes):
        if entry.kind is EntryKind.FOLDER:
            continue
        path = staging.folder / str(number)
        path.unlink(missing_ok=True)
        uses[entry.digest] -= 1
        if entry.kind is EntryKind.LINK:
            path.symlink_to(entry.target)
        elif uses[entry.digest]:
            shutil.copyfile(staging.path(entry), path)
        else:
            path = staging.path(entry)
        if entry.is_file:
            _set_mode(path, entry, local)
        ready[entry.path] = path
    return ready


def _set_mode(path: Path, entry: Entry, local: Scan) -> None:
    """That of the file that it replaces, or else the umask's, with the listed executable bit."""
    old = local.entries.get(entry.path)
    status = (local.root / entry.path if old and old.is_file else path).lstat()
    mode = status.st_mode & 0o777  # set-user-ID must not pass to content from elsewhere
    if entry.kind is EntryKind.FILE:
        mode &= ~0o111
    elif not mode & stat.S_IXUSR:
        mode |= stat.S_IXUSR | (mode & 0o044) >> 2
    inherit(path, status, mode)


def _remove(local: Scan, path: str) -> None:
    with suppress(FileNotFoundError):
        if local.is_folder(path):
            (local.root / path).rmdir()
        else:
            (local.root / path).unlink()


def _move(source: Path, destination: Path) -> None:
    try:
        source.replace(destination)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # This part of the tree is another file system, so the rename must start from there.
        nearby = partial_path(destination)
        nearby.unlink(missing_ok=True)
        try:
            shutil.move(source, nearby)
            if not nearby.is_symlink():
                sync_to_disk(nearby)
            nearby.replace(destination)
        finally:
            nearby.unlink(missing_ok=True)
