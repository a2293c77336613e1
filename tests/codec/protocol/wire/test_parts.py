"""Both sides divide the change between two trees into the same parts."""

from vtsync_codec.protocol.wire.listing import Entry, EntryKind
from vtsync_codec.protocol.wire.parts import tree_parts

MIB = 1 << 20


def tree(**files):
    """Each file is a size and a letter that stands for its content."""
    return [
        Entry(path.replace("_", "/"), EntryKind.FILE, size, content.encode())
        for path, (size, content) in sorted(files.items())
    ]


def test_the_parts_of_a_tree():
    old = tree(
        edited=(9, "a"), x_moved=(9, "b"), same=(9, "c"), dropped=(9, "d"),
        large=(MIB, "e"), near=(MIB + 1, "f"), far=(3 * MIB, "g"),
    )  # fmt: skip
    new = tree(
        edited=(9, "A"), y_moved=(9, "B"), copied=(9, "c"), added=(9, "h"), twice=(9, "h"),
        empty=(0, ""), large=(MIB, "E"), renamed=(MIB, "F"), unlike=(99 * MIB, "i"),
    )  # fmt: skip
    assert [[[entry.path for entry in side] for side in part] for part in tree_parts(old, new)] == [
        [["dropped", "edited", "x/moved"], ["added", "edited", "y/moved"]],
        [["large"], ["large"]],
        [["near"], ["renamed"]],
    ]
