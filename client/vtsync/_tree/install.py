"""Carries out a plan, once all its content is staged. Every file changes in one rename.

No step follows a link: a listed path passes through listed folders only, and each of those is a
real folder before anything is put in it.
"""

import errno
import os
import stat
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from vtsync._core.errors import about_file
from vtsync._core.tracker import Tracker
from vtsync._local.reading import changed_error, signature
from vtsync._local.rights import OWNER_ACCESS, Rights, set_mode
from vtsync._local.system import partial_path, sync_to_disk
from vtsync._local.writer import HashingWriter
from vtsync._tree.plan import Plan, parent_of
from vtsync._tree.scan import Scan, open_member
from vtsync._tree.staging import Staging
from vtsync_codec.protocol.wire.listing import Entry, EntryKind


def find_renames(plan: Plan, local: Scan) -> dict[str, str]:
    """Map each path that can take over a file that is to be deleted to that file's path."""
    deleted = defaultdict(list)
    for entry in filter(None, map(local.entries.get, plan.deletions)):
        if entry.size:
            deleted[entry.digest].append(entry.path)
    renames = {}
    for entry in plan.writes:
        if deleted[entry.digest]:
            old = deleted[entry.digest].pop()
            with suppress(OSError):
                status = (local.root / old).lstat()
                # The file gets new rights, which takes its owner, and would reach its other links.
                if status.st_nlink == 1 and os.geteuid() in (0, status.st_uid):
                    renames[entry.path] = old
    return renames


def install(
    plan: Plan, renames: Mapping[str, str], local: Scan, staging: Staging, tracker: Tracker
) -> None:
    ready = _prepare(plan, renames, local, staging)
    present = local.paths()
    # A crash must not put an unwritten file in the place of a good one.
    replacing = (e for e in plan.writes if e.is_file and e.path in present)
    tracker.overlap(
        [partial(sync_to_disk, ready[e.path]) for e in replacing if e.path not in renames]
    )
    tracker.check()
    for old in renames.values():
        path = local.root / old
        if not path.exists() or signature(path.lstat()) != local.signatures[old]:
            raise changed_error(path)

    for new, old in renames.items():
        (local.root / old).rename(ready[new])
    # Deletions go first: where case does not count, an old name may also be a new one.
    for path_in_tree in plan.deletions:
        _remove(local, path_in_tree)
    new_rights: dict[tuple[str, EntryKind], Rights] = {}
    for entry in plan.writes:
        path, is_folder = local.root / entry.path, entry.kind is EntryKind.FOLDER
        with about_file(path):
            if entry.path in present and (is_folder or local.is_folder(entry.path)):
                _remove(local, entry.path)
            if is_folder:
                path.mkdir()
            else:
                rights = _rights(path, entry, new_rights) if entry.is_file else None
                _move(ready[entry.path], path, entry, rights)


def _prepare(
    plan: Plan, renames: Mapping[str, str], local: Scan, staging: Staging
) -> dict[str, Path]:
    """Give each file or link a place in staging, so that the steps after this need no space."""
    ready = {}
    uses = Counter(entry.digest for entry in plan.writes if entry.path not in renames)
    for number, entry in enumerate(plan.writes):
        if entry.kind is EntryKind.FOLDER:
            continue
        ready[entry.path] = path = staging.folder / str(number)
        if entry.path in renames:
            continue
        uses[entry.digest] -= 1
        if entry.is_file and not uses[entry.digest]:
            ready[entry.path] = staging.path(entry)
        else:
            with about_file(local.root / entry.path):
                _make(path, entry, staging.path(entry))
    return ready


def _make(path: Path, entry: Entry, content: Path) -> None:
    """Make the entry's link, or a private copy of its content that is as sparse as it can be."""
    path.unlink(missing_ok=True)
    if entry.kind is EntryKind.LINK:
        path.symlink_to(entry.target)
        return
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, OWNER_ACCESS)
    with os.fdopen(descriptor, "r+b") as file, open_member(content) as source:
        if not HashingWriter(file).complete(source.chunks(), entry.digest):
            raise changed_error(content)


def _rights(path: Path, entry: Entry, new_rights: dict[tuple[str, EntryKind], Rights]) -> Rights:
    """Take those of the file that is replaced, or of a new one, with the listed executable bit."""
    executable = entry.kind is EntryKind.EXECUTABLE
    if path.is_file() and not path.is_symlink():
        return Rights.of(path).unprivileged(path).with_executable(executable)
    place = parent_of(entry.path), entry.kind
    if place not in new_rights:
        new_rights[place] = Rights.of_new(partial_path(path), executable=executable)
    return new_rights[place].with_executable(executable)


def _remove(local: Scan, path: str) -> None:
    with suppress(FileNotFoundError):
        if local.is_folder(path):
            (local.root / path).rmdir()
        else:
            (local.root / path).unlink()


def _move(source: Path, destination: Path, entry: Entry, rights: Rights | None) -> None:
    lacking = rights if rights and Rights.of(source) != rights else None
    if not lacking or not _only_inherits_group(source, destination.parent, lacking.group):
        try:
            if lacking:
                lacking.give(source, destination)
            source.replace(destination)
            return
        except OSError as error:
            if error.errno != errno.EXDEV:  # A rename cannot reach another file system.
                raise
    nearby = partial_path(destination)
    try:
        if rights:
            set_mode(source, OWNER_ACCESS)
        _make(nearby, entry, source)
        if rights:
            sync_to_disk(nearby)
            rights.give(nearby, destination)
        nearby.replace(destination)
    finally:
        nearby.unlink(missing_ok=True)


def _only_inherits_group(file: Path, folder: Path, group: int) -> bool:
    """Tell whether the file cannot be given this group, which one made in the folder would get."""
    try:
        os.chown(file, -1, group)
    except OSError:
        status = folder.stat()
        return bool(status.st_mode & stat.S_ISGID) and status.st_gid == group
    return False
