"""A program written against release 1.1: patches, views, history and sites.

A drifted plain form or patch would end in a download, so each step bounds its bytes as well.
Usage: python program_1_1.py STEP...   with VTSYNC_SERVER set, in a scratch folder.
"""

import gzip
import random
import zipfile
from functools import partial
from io import BytesIO
from pathlib import Path

from program_1_0 import TREE, expect, read_tree, repair, revised, run, write_tree

import vtsync
import vtsync_codec

_rng = random.Random(11)
_WORDS = [bytes(_rng.choices(b"etaoinshrdlu", k=_rng.randint(2, 9))) for _ in range(3000)]
TEXT = b"".join(b" ".join(_rng.choices(_WORDS, k=9)) + b"\n" for _ in range(6000))
GENOME = bytes(_rng.choices(b"ACGT", k=400_000))
# Each download takes over 100 KB, and so does a repair that does not look inside.
FEW_BYTES = 20_000
# The versions, by how many places differ from the newest.
NEWEST, KNOWN, UNKNOWN = 0, 2, 12


def edited(text, places):
    """The first edit comes early, and shifts all that follows it."""
    return text[:50] + text[50 + places : 500] + revised(text[500:], places)


def zipped(text):
    with zipfile.ZipFile(archive := BytesIO(), "w") as writer:
        for name, member in (("a.txt", text), ("b.txt", text[::-1])):
            writer.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def fasta(places):
    bases = GENOME[:50] + GENOME[50 + places :]
    return b">one\n" + b"".join(bases[at : at + 70] + b"\n" for at in range(0, len(bases), 70))


FILES = {
    "text": lambda places: edited(TEXT, places),
    "text.gz": lambda places: gzip.compress(edited(TEXT, places), mtime=0),
    "texts.zip": lambda places: zipped(edited(TEXT, places)),
    "genome.fa": fasta,
}


def tree(places):
    return TREE | {name: make(places) for name, make in FILES.items()}


def cheap(result, method):
    assert expect(result, method).bytes_sent + result.bytes_received < FEW_BYTES, result


def push(client):
    for name, make in FILES.items():
        expect(client.push(name, make(KNOWN)), "full")
        cheap(client.push(name, make(NEWEST)), "patch")
    expect(client.push("tree", write_tree(Path("known"), tree(KNOWN))), "full")
    expect(client.push("tree", write_tree(Path("newest"), tree(NEWEST))), "patch")


def _publish(places, _):
    for name, make in FILES.items():
        vtsync.publish(make(places), "site", name)
    vtsync.publish(write_tree(Path(f"published-{places}"), tree(places)), "site", "tree")


publish_known, publish_newest = partial(_publish, KNOWN), partial(_publish, NEWEST)


def pull(client):
    """From a server or a site."""
    copy = Path("copy")
    for name, make in FILES.items():
        for places, method in ((NEWEST, "current"), (KNOWN, "patch"), (UNKNOWN, "cascade")):
            copy.write_bytes(make(places))
            cheap(client.pull(name, copy), method)
            assert copy.read_bytes() == make(NEWEST)
        assert expect(client.sync(name), "full").data == make(NEWEST)
    with_other_line_ends = FILES["text"](NEWEST).replace(b"\n", b"\r\n")
    assert client.sync("text", with_other_line_ends).data == FILES["text"](NEWEST)

    for places, method in ((KNOWN, "patch"), (UNKNOWN, "cascade")):
        mirror = write_tree(Path(f"mirror-{places}"), tree(places))
        expect(client.pull("tree", mirror), method)
        assert read_tree(mirror) == tree(NEWEST)
    assert client.sync("tree/text.gz").data == FILES["text.gz"](NEWEST)


def go_back(client):
    newest, known = client.log("text")
    assert client.sync("text", at=known.sha256[:12]).data == FILES["text"](KNOWN)
    assert client.rollback("text").sha256 == known.sha256
    assert client.rollback("text", newest.sha256).sha256 == newest.sha256


def save_messages(_):
    encode = partial(vtsync_codec.encode_cascade, places=20, new_bytes=2000)
    message = vtsync_codec.encode_under_view(FILES["text.gz"](NEWEST), encode)
    assert isinstance(message, vtsync_codec.ViewMessage)
    Path("view.vt").write_bytes(message.pack())
    Path("view.json").write_text(message.model_dump_json())


def open_messages(_):
    for saved in Path("view.vt"), Path("view.json"):
        message = vtsync_codec.unpack_message(saved.read_bytes())
        assert repair(FILES["text.gz"](KNOWN), message) == FILES["text.gz"](NEWEST)


if __name__ == "__main__":
    run(globals())
