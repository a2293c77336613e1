"""Divides the change between two trees into parts, each of which takes one patch.

Both sides work this out from the two listings, so it is format and not policy: a patch names no
file.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vtsync_codec.protocol.wire import grouping
from vtsync_codec.protocol.wire.grouping import LARGE_SIZE, distinct, large_files, small_groups
from vtsync_codec.protocol.wire.listing import Entry

# A large file with no predecessor is made from this many that the tree has dropped.
_MAX_CANDIDATES = 8


class TreePart(NamedTuple):
    """A patch turns the bases, joined end to end, into the targets, joined likewise."""

    bases: list[Entry]
    targets: list[Entry]

    @property
    def size(self) -> int:
        return sum(entry.size for entry in self.targets)


def tree_parts(old: Sequence[Entry], new: Sequence[Entry]) -> list[TreePart]:
    """The content that only the new tree has, where the old one has something to make it from."""
    old_digests, new_digests = ({entry.digest for entry in tree} for tree in (old, new))
    added = distinct(entry for entry in new if entry.digest not in old_digests)
    new_paths = {entry.path for entry in new if entry.is_file}
    dropped = distinct(
        entry for entry in old if entry.path not in new_paths and entry.digest not in new_digests
    )
    by_path = {entry.path: entry for entry in old if entry.size}
    # A name that several dropped files share does not tell which of them a new file was.
    names = Counter(entry.name for entry in dropped)
    by_name = {entry.name: entry for entry in dropped if names[entry.name] == 1}
    predecessors = {e: by_path.get(e.path) or by_name.get(e.name) for e in added}
    # A file with no predecessor may be one of these, renamed and edited.
    claimed = set(predecessors.values())
    unclaimed = [entry for entry in dropped if entry not in claimed]
    small = next(small_groups(unclaimed), [])
    large = [entry for entry in unclaimed if entry.size >= LARGE_SIZE // 2]

    places = {entry: place for place, entry in enumerate(old)}
    parts = []
    for group in small_groups(added):
        bases = [predecessors[entry] for entry in group]
        candidates = distinct(filter(None, bases + small if None in bases else bases))
        parts.append(TreePart(sorted(candidates, key=places.__getitem__), group))
    for entry in large_files(added):
        base = predecessors[entry]
        parts.append(TreePart([base] if base else _nearest_in_size(large, entry), [entry]))
    return [part for part in parts if part.bases]


def _nearest_in_size(entries: Iterable[Entry], target: Entry) -> list[Entry]:
    alike = (entry for entry in entries if grouping.is_near_in_size(entry, target))
    return sorted(alike, key=lambda entry: abs(entry.size - target.size))[:_MAX_CANDIDATES]
