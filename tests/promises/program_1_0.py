"""A program written against release 1.0. It runs on either library, against either server.

Each step asserts its method, so that a fallback cannot hide a format that has drifted.
Usage: python program_1_0.py STEP...   with VTSYNC_SERVER set, in a scratch folder.
"""

import random
import sys
from pathlib import Path

import vtsync
import vtsync_codec

SMALL, LARGE = (random.Random(size).randbytes(size) for size in (200_000, 2_000_000))
BASES = bytes(random.Random(1).choices(b"ACGT", k=20_000))
TREE = {f"part-{n % 3}/{n}.bin": random.Random(n).randbytes(9000) for n in range(12)}
TREE |= {"large.bin": LARGE[::-1], "empty": b""}
BITS = [byte & 1 for byte in SMALL[:60]]


def slipped(content):
    """Three single symbols off."""
    return content[:100] + content[101:5000] + content[4999:9000] + content[9001:]


def revised(content, places=20):
    stale = bytearray(content)
    for place in range(places, 0, -1):
        start = len(content) * place // (places + 1)
        stale[start : start + 40] = b"an older line"
    return bytes(stale)


def write_tree(root, files):
    for path, content in files.items():
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_bytes(content)
    return root


def read_tree(root):
    files = (path for path in root.rglob("*") if path.is_file())
    return {str(path.relative_to(root)): path.read_bytes() for path in files}


def older(files):
    return {path: revised(content, 2) for path, content in files.items()} | {"gone": b"gone"}


def repair(stale, message):
    return bytes(vtsync_codec.repair(stale, message))


def expect(result, method):
    assert result.method == method, (result, result.steps)
    return result


def publish(client):
    """Each name is pushed over an older version of itself."""
    for name, content in (("small", SMALL), ("dir/lärge 100%", LARGE)):
        expect(client.push(name, revised(content)), "full")
        expect(client.push(name, content), "full")
        expect(client.push(name, content), "current")
    expect(client.push("bases", slipped(BASES), alphabet="ACGT"), "full")
    expect(client.push("bases", BASES.lower() + b"\n", alphabet="ACGT"), "full")
    expect(client.push("tree", write_tree(Path("older"), older(TREE))), "full")
    expect(client.push("tree", write_tree(Path("newer"), TREE)), "full")
    expect(client.push("tree", Path("newer")), "current")
    client.push("removed", b"soon gone")
    client.delete("removed")


def read(client, copy_of=revised):
    """By default the stale copies are versions that the server had."""
    kinds = [(info.name, info.kind) for info in client.objects()]
    assert kinds == [
        ("bases", "sequence"),
        ("dir/lärge 100%", "file"),
        ("small", "file"),
        ("tree", "tree"),
    ]
    copy = Path("copy")
    for name, content in (("small", SMALL), ("dir/lärge 100%", LARGE)):
        assert client.info(name).size == len(content)
        for stale, method in (
            (content, "current"),
            (slipped(content), "multilayer"),
            (copy_of(content), "cascade"),
            (content[:500] + content[600:], "cascade"),
            (b"", "full"),
        ):
            copy.write_bytes(stale)
            expect(client.pull(name, copy), method)
            assert copy.read_bytes() == content
    assert expect(client.sync("bases", BASES[:70] + BASES[72:]), "multilayer").data == BASES

    mirror = write_tree(Path("mirror"), {path: copy_of(data) for path, data in older(TREE).items()})
    expect(client.pull("tree", mirror, delete=True), "cascade")
    expect(client.pull("tree", mirror), "current")
    expect(client.pull("tree", Path("fresh")), "full")
    assert read_tree(mirror) == read_tree(Path("fresh")) == TREE

    assert repair(slipped(SMALL), client.message("small", edits=3)) == SMALL
    message = client.message("small", places=20, new_bytes=800)
    assert repair(revised(SMALL), message) == SMALL
    try:
        client.info("removed")
    except vtsync.NotFoundError as error:
        assert error.status == 404
    else:
        raise AssertionError("A removed name is back.")


def read_unknown(client):
    """With copies that no server had, so that no patch takes the place of a method."""
    read(client, lambda content: revised(content, 7))


def replace(client):
    for name, content in (("small", SMALL + b"more"), ("dir/lärge 100%", b"more" + LARGE)):
        client.push(name, content)
        assert client.sync(name).data == content


def save_messages(client):
    code = vtsync_codec.Params(
        layers=(5, 3), chunk_length=4, parity=vtsync_codec.ReedSolomon(checks=4)
    )
    messages = {
        "bytes": client.message("small", edits=3),
        "bases": client.message("bases", edits=3),
        "bits": vtsync_codec.encode(BITS, code),
        "cascade": vtsync_codec.encode_cascade(LARGE, places=20, new_bytes=800),
    }
    for name, message in messages.items():
        Path(f"{name}.vt").write_bytes(message.pack())
        Path(f"{name}.json").write_text(message.model_dump_json())


def open_messages(_):
    for suffix in ("vt", "json"):
        saved = {
            path.stem: vtsync_codec.unpack_message(path.read_bytes())
            for path in Path().glob(f"*.{suffix}")
        }
        assert repair(slipped(SMALL), saved["bytes"]) == SMALL
        assert repair(slipped(BASES), saved["bases"]) == BASES
        assert repair(revised(LARGE), saved["cascade"]) == LARGE
        decoding = vtsync_codec.decode(BITS[:10] + BITS[12:], saved["bits"], max_edits=2)
        assert [list(each) for each in decoding.candidates] == [BITS]


def run(steps):
    with vtsync.Client(retries=0) as client:
        for step in sys.argv[1:]:
            steps[step](client)
    print(vtsync.__file__)


if __name__ == "__main__":
    run(globals())
