"""The site in tests/golden/ must go on serving, and agree with the format in docs/formats.md."""

import shutil
from hashlib import sha256
from pathlib import Path

import pytest

from tests.codec import reference
from tests.codec.reference import blocks, ceil
from vtsync import Client, publish
from vtsync_codec.cascade.static.layout import IndexLayout
from vtsync_codec.protocol.wire.listing import Entry, EntryKind
from vtsync_codec.protocol.wire.site import index_path, tree_packs

pytestmark = pytest.mark.usefixtures("little_effort")

GOLDEN = Path(__file__).parents[2] / "golden/site"

OLD = b"".join(b"row %d is %d\n" % (row, row**3 % 9973) for row in range(1500))
NEW = OLD.replace(b"row 700 ", b"the middle row ")
NOISE = b"".join(sha256(b"%d" % number).digest() for number in range(70))
TREES = [{"a": NOISE[:100], "b": OLD[:size], "c": b""} for size in (3000, 3100)]


def write_tree(folder, files):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def write_site(site):
    """How the golden site was made."""
    publish(NOISE, site, "noise")
    for content, files in zip((OLD, NEW), TREES, strict=True):
        publish(content, site, "docs/rows")
        write_tree(Path("tree"), files)
        publish("tree", site)


@pytest.mark.parametrize(
    ("name", "copy", "method", "origin"),
    [
        ("docs/rows", None, "full", "fetched"),
        ("docs/rows", OLD, "patch", "reused"),
        ("docs/rows", NEW.replace(b"00 is", b"00 was"), "cascade", "repaired"),
        ("docs/rows", NEW[:5000] + NEW[15_000:], "cascade", "fetched"),
        ("noise", None, "full", "fetched"),
        ("noise", NOISE[1:], "cascade", "repaired"),
    ],
    ids=["download", "patch", "parity", "frames", "plain", "plain-parity"],
)
def test_files(name, copy, method, origin):
    with Client(str(GOLDEN)) as client:
        result = client.sync(name, copy)
    assert (result.method, result.data) == (method, NOISE if name == "noise" else NEW)
    assert origin in {region.origin for region in result.regions}


@pytest.mark.parametrize(("files", "method"), [({}, "full"), (TREES[0], "patch")])
def test_the_tree(files, method):
    write_tree(mirror := Path("mirror"), files)
    with Client(str(GOLDEN)) as client:
        assert client.pull("tree", mirror).method == method
    assert {path.name: path.read_bytes() for path in mirror.iterdir()} == TREES[1]


def test_it_can_be_published_to(site):
    shutil.copytree(GOLDEN, site)
    assert len(publish(NEW + b"more", site, "docs/rows").patched_from) == 2


def power_of_two(least):
    return next(1 << log for log in range(64) if 1 << log >= least)


def levels(size):
    """Each block size with the capacities of its codes, and the fingerprints' width."""
    leaf = max(32, power_of_two(size / 2**21))
    block, found = min(power_of_two(size / 16), max(2**19, leaf)), {}
    while block >= leaf:
        count, (share, per_stripe) = ceil(size, block), (4, 28160) if block == leaf else (2, 7040)
        stripes = min(count // per_stripe, 16)
        found[block] = [min(count, max(count // share, 32), 2048)]
        found[block] += [1760 * stripes] * (stripes >= 3 and not 64 < block == leaf)
        found[block] *= not 1024 < block == leaf
        block //= 2
    return found, 32 if size <= 2**30 else 48


def test_the_parity_is_as_documented():
    digest, (capacities, width) = sha256(NOISE).digest(), levels(len(NOISE))

    def fingerprints(size):
        return [reference.fingerprint(block, digest, width) for block in blocks(NOISE, size)]

    codes, lists = [], []
    for size, (capacity,) in capacities.items():
        if size > 32:
            bits, symbols = width, [[left] for left in fingerprints(size // 2)[::2]]
            lists += [left for (left,) in symbols]
        else:
            bits = 33
            symbols = [
                [int.from_bytes(w, "little") for w in blocks(b, 4)] for b in blocks(NOISE, 32)
            ]
        checks = reference.parity(symbols, capacity, bits, digest)
        codes.append([reference.numbers(checks[j::capacity], bits) for j in range(capacity)])
    rows = [check for j in range(32) for code in codes for check in code[j : j + 1]]
    tails = [check for code in codes for check in code[32:]]
    top = reference.numbers(fingerprints(max(capacities)), width)
    expected = b"".join([top, *rows, *tails, reference.numbers(lists, width)])
    assert (GOLDEN / index_path(digest)).read_bytes() == expected


def test_the_layout_of_any_size_is_as_documented():
    for size in (int(2048 * 1.3**power) for power in range(90)):
        layout, (capacities, width) = IndexLayout(size), levels(size)
        actual = {block: [c.capacity for c in codes] for block, codes in layout.codes.items()}
        assert (actual, layout.bits) == (capacities, width)


def test_packs_are_cut_as_they_were():
    sizes = [number * 7919 % 300_000 for number in range(400)] + [1 << 20]
    listing = [
        Entry(f"{number:03}", EntryKind.FILE, size, sha256(b"%d" % size).digest())
        for number, size in enumerate(sizes)
    ]
    packs = [(len(pack.files), pack.key[:2].hex()) for pack in tree_packs(listing)]
    assert packs == [
        (110, "348b"),
        (109, "50c8"),
        (17, "0f91"),
        (23, "e7da"),
        (40, "5432"),
        (79, "4113"),
        (21, "8447"),
        (1, "50b4"),
    ]
