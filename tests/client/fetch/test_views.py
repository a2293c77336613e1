"""Archives and wrapped sequences are synced in their plain form, and end as the same bytes."""

import gzip
import io
import json
import zipfile
from pathlib import Path
from random import Random

import pytest

from tests.client.support import (
    MIRROR,
    edited,
    moved,
    settled,
    write_tree,
)
from tests.harness.faults.samples import prose, read_files
from vtsync_codec.views.plain_form import PlainForm
from vtsync_server._store.collect import collect
from vtsync_server._store.store import Store
from vtsync_server._store.verify import Verifier

TEXT = prose(Random(3), 200_000).replace(b" a", b"\na")
BASES = bytes(Random(4).choices(b"ACGT", k=200_000))


def zipped(text):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in {"same": TEXT[::-1], "changed": text}.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def wrapped(bases):
    return b">title\n" + b"".join(bases[at : at + 60] + b"\n" for at in range(0, len(bases), 60))


GZIP = gzip.compress(TEXT, mtime=0), gzip.compress(edited(TEXT), mtime=0)
PAIRS = {
    "gzip": ("deflate", *GZIP),
    "zip": ("deflate", zipped(TEXT), zipped(edited(TEXT))),
    "fasta": ("fasta", wrapped(BASES), wrapped(BASES[:999] + BASES[1000:])),
    "lf": ("lf", TEXT.replace(b"\n", b"\r\n"), edited(TEXT)),
    "crlf": ("crlf", TEXT, edited(TEXT).replace(b"\n", b"\r\n")),
}


@pytest.mark.parametrize("known", [False, True], ids=["unknown", "known"])
@pytest.mark.parametrize("pair", PAIRS)
def test_a_pull_under_a_view_and_without(publisher, pair, known):
    _, old, new = PAIRS[pair]
    for version in (old, new)[not known :]:
        publisher.push("x", version)
    result, raw = (publisher.sync("x", old, raw=raw) for raw in (False, True))
    assert result.data == raw.data == new
    assert result.method in (("patch",) if known else ("multilayer", "cascade"))
    assert moved(result) < min(2000, moved(raw) / 2)


@pytest.mark.parametrize("pair", PAIRS)
def test_a_push_under_a_view(publisher, pair):
    _, old, new = PAIRS[pair]
    publisher.push("x", old)
    result = publisher.push("x", new)
    assert result.method == "patch" and moved(result) < 3000
    assert publisher.sync("x").data == new


def test_a_raw_push_patches_an_archive_as_it_is(publisher):
    for version in PAIRS["zip"][1:]:
        result = publisher.push("x", version, raw=True)
    assert result.method == "patch"
    assert 0.3 < moved(result) / len(version) < 0.6  # One member of the two is the same.
    assert publisher.sync("x").data == version


@pytest.mark.parametrize("count", [1, 2], ids=["alone", "bundled"])
def test_a_raw_push_of_a_tree_uses_no_view(publisher, count):
    for version in PAIRS["zip"][1:]:
        files = {f"{number}.zip": version + bytes(number) for number in range(count)}
        result = publisher.push("t", write_tree("source", files), raw=True)
    assert result.method == "patch"
    assert 0.3 < moved(result) / len(version) < 0.6 * count
    publisher.pull("t", "mirror")
    assert read_files(MIRROR) == files


def test_a_push_keeps_line_ends_of_both_kinds(publisher):
    publisher.push("x", TEXT)
    result = publisher.push("x", new := PAIRS["crlf"][2] + b"a stray line\n")
    assert moved(result) > 20_000 and publisher.sync("x").data == new


@pytest.mark.parametrize("known", [False, True], ids=["unknown", "known"])
@pytest.mark.parametrize("old", [GZIP[1][:-5000], bytes(4096) + GZIP[1][4096:]], ids=["end", "top"])
def test_an_archive_that_has_lost_a_piece_is_completed(publisher, old, known):
    for version in (old, GZIP[1])[not known :]:
        publisher.push("x", version)
    result = publisher.sync("x", old)
    assert (result.method, result.data) == ("patch" if known else "cascade", GZIP[1])
    assert moved(result) < 8000


def test_a_fold_that_fails_falls_back(publisher, monkeypatch):
    monkeypatch.setattr(PlainForm, "folds", lambda *_: [lambda: [b"wrong"]])
    publisher.push("x", PAIRS["zip"][2])
    result = publisher.sync("x", PAIRS["zip"][1])
    assert (result.method, result.data) == ("cascade", PAIRS["zip"][2])
    assert 0.3 < moved(result) / result.size < 0.6  # The changed member has come as it is.


def test_a_view_that_cannot_be_proved_is_not_offered(publisher, monkeypatch):
    monkeypatch.setattr("vtsync_codec.views.plain_form.fold", lambda *_: [b"wrong"])
    publisher.push("x", GZIP[1])
    result = publisher.sync("x", GZIP[0])
    assert result.data == GZIP[1] and moved(result) > result.size / 2


def test_a_plain_form_lasts_as_long_as_its_version(server, publisher):
    result = publisher.push("x", GZIP[1])
    settled(server)
    store, versions = Store(server.store), Path(server.store, "versions")
    assert collect(store, 0).versions == 0 and not list(Verifier(store).faults())
    (plain,) = (path for path in versions.iterdir() if path.name != result.sha256)
    plain.unlink()  # The gc of release 1.0 does this.
    assert moved(publisher.sync("x", GZIP[0])) < 2000 and plain.exists()
    publisher.delete("x")
    assert collect(store, 0).versions == 2
    assert not list(Path(server.store, "derived").iterdir())


@pytest.mark.parametrize("known", [False, True], ids=["unknown", "known"])
def test_files_inside_a_tree(publisher, known):
    old = {"a.gz": GZIP[0], "b.zip": PAIRS["zip"][1], "text": TEXT[:9000].replace(b"\n", b"\r\n")}
    new = {"a.gz": GZIP[1], "b.zip": PAIRS["zip"][2], "text": TEXT[:9000]}
    for files in (old, new)[not known :]:
        publisher.push("t", write_tree("source", files))
    result = publisher.pull("t", write_tree("mirror", old))
    assert read_files(MIRROR) == new and moved(result) < 5000
    assert result.method == ("patch" if known else "cascade")


def test_small_archives_of_a_tree_are_pushed_under_their_views(publisher):
    for gz, packed in zip(GZIP, PAIRS["zip"][1:], strict=True):
        result = publisher.push("t", write_tree("source", {"a.gz": gz, "b.zip": packed}))
    assert result.method == "patch" and moved(result) < 7000


@pytest.mark.parametrize(
    "other",
    [PAIRS["fasta"][1:], [TEXT[::-1].replace(b"\n", b"\r\n") + end for end in (b"", b"more")]],
    ids=["fasta", "crlf"],
)
@pytest.mark.parametrize("first", [GZIP, (TEXT, edited(TEXT))], ids=["gzip", "lf"])
def test_files_of_two_views_share_a_patch(publisher, first, other):
    old, new = ({"a": a, "b": b} for a, b in zip(first, other, strict=True))
    for files in (old, new):
        publisher.push("t", write_tree("source", files))
    result = publisher.pull("t", write_tree("mirror", old))
    assert read_files(MIRROR) == new and result.method == "patch" and moved(result) < 1000


@pytest.mark.parametrize("form", [(), ("--json",)], ids=["packed", "json"])
@pytest.mark.parametrize("pair", ["gzip", "fasta", "lf"])
def test_a_one_way_message_under_a_view(vtsync, pair, form):
    view, old, new = PAIRS[pair]
    Path("old").write_bytes(old)
    Path("new").write_bytes(new)
    measured = json.loads(vtsync("measure", "old", "new", "--view", "--json").text)
    budget = "--places", measured["places"], "--new-bytes", measured["new_bytes"]
    assert f"the {view} view" in vtsync("encode", "new", *budget, "--view", *form, "-o", "m").text
    assert measured["message_size"] < 2000
    assert (Path("m").stat().st_size == measured["message_size"]) == (not form)
    assert f"cascade, under the {view} view" in vtsync("inspect", "m").text
    assert vtsync("decode", "m", "old", "-o", "-").output == new
    assert vtsync("decode", "m", "-", "-o", "out", stdin=b"far off").code == 7


def test_the_multilayer_code_restores_a_base_of_a_wrapped_sequence(vtsync):
    _, old, new = PAIRS["fasta"]
    assert vtsync("encode", "-", "--edits", 8, "--view", "-o", "m", stdin=new).code == 0
    ran = vtsync("decode", "m", "-", "-o", "-", stdin=old)
    assert ran.output == new and "multilayer, under the fasta view" in ran.errors
