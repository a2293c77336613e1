"""How a tree's small files are grouped. Parts and packs rest on this, so it is format."""

from collections.abc import Iterable, Iterator

from vtsync_codec.protocol.wire.listing import Entry

# A file of this size stands by itself. Smaller ones share a bundle, a part or a pack.
LARGE_SIZE = 1 << 20
# A group has no index, so one request may make the server read and fingerprint all of it.
MAX_GROUP_SIZE = 16 << 20
MAX_GROUP_FILES = 2048


def large_files(files: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in files if entry.size >= LARGE_SIZE]


def small_groups(files: Iterable[Entry]) -> Iterator[list[Entry]]:
    """The small files, in order, in groups that are each as full as the limits allow."""
    group: list[Entry] = []
    size = 0
    for entry in files:
        if entry.size >= LARGE_SIZE:
            continue
        if size + entry.size > MAX_GROUP_SIZE or len(group) == MAX_GROUP_FILES:
            yield group
            group, size = [], 0
        group.append(entry)
        size += entry.size
    if group:
        yield group


def is_near_in_size(entry: Entry, target: Entry) -> bool:
    """Whether the sizes are within a factor of two, so that one file may be the other, edited."""
    return target.size < 2 * entry.size < 4 * target.size


def distinct(entries: Iterable[Entry]) -> list[Entry]:
    """The first file with each content, leaving out empty ones."""
    first: dict[bytes, Entry] = {}
    for entry in entries:
        if entry.size:
            first.setdefault(entry.digest, entry)
    return list(first.values())
