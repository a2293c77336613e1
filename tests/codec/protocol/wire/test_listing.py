"""A listing is canonical, and one that unpacks is safe to write out. A bundle names its files."""

from hashlib import sha256

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.codec.protocol.samples import (
    GOLDEN_ROOT,
)
from vtsync_codec import FormatError, InputError, LimitError
from vtsync_codec.protocol.wire.bundle import (
    bundle_digest,
    bundle_entries,
    pack_members,
    unpack_members,
)
from vtsync_codec.protocol.wire.listing import Entry, EntryKind, pack_listing, unpack_listing

PACKED = (GOLDEN_ROOT / "listing.bin").read_bytes()
ENTRIES = [
    Entry("bin", EntryKind.FOLDER),
    Entry("bin.txt", EntryKind.FILE, 0, sha256(b"").digest()),
    Entry("bin/run", EntryKind.EXECUTABLE, 300, sha256(b"x" * 300).digest()),
    Entry("bin/up", EntryKind.LINK, target="../bin.txt"),
    Entry("café", EntryKind.FOLDER),
]


def folders(*paths):
    return [Entry(path, EntryKind.FOLDER) for path in paths]


def link(path, target):
    return Entry(path, EntryKind.LINK, target=target)


def test_the_golden_listing():
    assert pack_listing(reversed(ENTRIES)) == PACKED
    assert unpack_listing(PACKED) == ENTRIES


@pytest.mark.parametrize(
    "entries",
    [
        *(folders(path) for path in ("", ".", "..", "/a", "a/b", "../a", "a\0")),
        *(folders("a", path) for path in ("a", "a/", "a/..", "a//b", "a/./b", "a/../../b")),
        *([link("a", target)] for target in ("", "/", "..", "./../a", "b/..", "b\0")),
        [*folders("a"), link("a/b", "../..")],
        [link("a", "."), *folders("a/b")],
        [Entry("a", EntryKind.FILE, 0, bytes(32)), *folders("a/b")],
    ],
)
def test_a_listing_that_could_lead_outside_is_refused(entries):
    with pytest.raises(FormatError):
        unpack_listing(pack_listing(entries))


def test_a_later_format_asks_for_an_upgrade():
    with pytest.raises(FormatError, match="Upgrade"):
        unpack_listing(b"VTL\2")


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.integers(0, len(PACKED)), st.integers(0, 3), st.binary(max_size=4))
def test_damage_gives_a_listing_or_a_format_error(place, removed, added):
    damaged = PACKED[:place] + added + PACKED[place + removed :]
    try:
        entries = unpack_listing(damaged)
    except FormatError:
        return
    assert unpack_listing(pack_listing(entries)) == entries


def test_the_golden_bundle():
    assert pack_members([1, 2, 200]) == bytes.fromhex("01 00 c5 01")
    assert unpack_members(bytes.fromhex("01 00 c5 01")) == [1, 2, 200]
    assert bundle_digest(bytes(32), [1, 2]) == sha256(bytes(32) + b"\1\0").digest()


def test_bundles_have_limits():
    assert bundle_entries(ENTRIES, [1, 2]) == ENTRIES[1:3]
    for members in ([0], [3], [5]):
        with pytest.raises(InputError):
            bundle_entries(ENTRIES, members)
    with pytest.raises(LimitError):
        bundle_entries([ENTRIES[1]._replace(size=1 << 30)], [0])
    with pytest.raises(LimitError):
        unpack_members(bytes(100_000))
