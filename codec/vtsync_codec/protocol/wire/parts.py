"""Divides the change between two trees into parts, each of which takes one patch.

Both sides work this out from the two listings, so it is format and not policy: a patch names no
file. docs/patches.md states the rules.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from vtsync_codec.protocol.wire.listing import Entry

# A file of this size is a part by itself. Smaller ones share a part, up to these limits.
_LARGE_SIZE = 1 << 20
_MAX_SIZE = 16 << 20
_MAX_FILES = 2048
# A large file with no predecessor is made from this many that the tree has dropped.
_MAX_CANDIDATES = 8


class Part(NamedTuple):
    """A patch turns the bases, joined end to end, into the targets, joined likewise."""

    bases: list[Entry]
    targets: list[Entry]

    @property
    def size(self) -> int:
        return sum(entry.size for entry in self.targets)


def tree_parts(old: Sequence[Entry], new: Sequence[Entry]) -> list[Part]:
    """The content that only the new tree has, where the old one has something to make it from."""
    old_digests, new_digests = ({entry.digest for entry in tree} for tree in (old, new))
    added = _distinct(entry for entry in new if entry.size and entry.digest not in old_digests)
    new_paths = {entry.path for entry in new if entry.is_file}
    dropped = _distinct(
        entry
        for entry in old
        if entry.size and entry.path not in new_paths and entry.digest not in new_digests
    )
    by_path = {entry.path: entry for entry in old if entry.size}
    # A name that several dropped files share does not tell which of them a new file was.
    names = Counter(map(_name, dropped))
    by_name = {_name(entry): entry for entry in dropped if names[_name(entry)] == 1}
    predecessors = {e: by_path.get(e.path) or by_name.get(_name(e)) for e in added}
    # A file with no predecessor may be one of these, renamed and edited.
    claimed = set(predecessors.values())
    unclaimed = [entry for entry in dropped if entry not in claimed]
    small = next(_groups(entry for entry in unclaimed if entry.size < _LARGE_SIZE), [])
    large = [entry for entry in unclaimed if entry.size >= _LARGE_SIZE // 2]

    places = {entry: place for place, entry in enumerate(old)}
    parts = []
    for group in _groups(entry for entry in added if entry.size < _LARGE_SIZE):
        bases = [predecessors[entry] for entry in group]
        distinct = _distinct(filter(None, bases + small if None in bases else bases))
        parts.append(Part(sorted(distinct, key=places.__getitem__), group))
    for entry in added:
        if entry.size >= _LARGE_SIZE:
            base = predecessors[entry]
            parts.append(Part([base] if base else _nearest_in_size(large, entry), [entry]))
    return [part for part in parts if part.bases]


def _name(entry: Entry) -> str:
    return entry.path.rpartition("/")[2]


def _distinct(entries: Iterable[Entry]) -> list[Entry]:
    first: dict[bytes, Entry] = {}
    for entry in entries:
        first.setdefault(entry.digest, entry)
    return list(first.values())


def _groups(entries: Iterable[Entry]) -> Iterator[list[Entry]]:
    group: list[Entry] = []
    size = 0
    for entry in entries:
        if size + entry.size > _MAX_SIZE or len(group) == _MAX_FILES:
            yield group
            group, size = [], 0
        group.append(entry)
        size += entry.size
    if group:
        yield group


def _nearest_in_size(entries: Iterable[Entry], target: Entry) -> list[Entry]:
    alike = (entry for entry in entries if target.size < 2 * entry.size < 4 * target.size)
    return sorted(alike, key=lambda entry: abs(entry.size - target.size))[:_MAX_CANDIDATES]
