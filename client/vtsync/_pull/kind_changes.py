"""Notices that a name which is pulled to a folder has turned from a tree into a file, or back.

The same command would then do something else, succeed, and leave the copy stale. So the user's
cache notes which of the two each folder last got under each name.
"""

from pathlib import Path

from vtsync._core.errors import InputError
from vtsync._local import cache

_TREE = b"tree"
_FILE = b"file"


def check_kind(name: str, folder: Path, *, is_tree: bool, delete: bool) -> None:
    inside, last = folder / name.rpartition("/")[2], cache.load(_key(name, folder))
    if is_tree and last == _FILE and inside.is_file():
        raise InputError(
            f"{name} is a tree, and was a file when it was pulled to {inside}. "
            "Name another folder for it, or remove that file."
        )
    if not is_tree and (delete or last == _TREE) and folder.is_dir() and any(folder.iterdir()):
        raise InputError(
            f"{name} is a file, not a tree, so {folder} cannot mirror it. See `vtsync log {name}`. "
            f"To put the file in that folder, pull it to {inside}."
        )


def note_kind(name: str, folder: Path, *, is_tree: bool) -> None:
    cache.save(_key(name, folder), _TREE if is_tree else _FILE)


def _key(name: str, folder: Path) -> str:
    return f"kind\0{folder.resolve()}\0{name}"
