"""A copy that the server knows takes a patch, and so does a push over an existing name."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path

import httpx
import pytest

from tests.server.support import metric, settle
from vtsync import Client
from vtsync_server._service import patches
from vtsync_server._store.collect import collect
from vtsync_server._store.store import Store
from vtsync_server._store.verify import Verifier


def edited(content, number=1):
    at = number * 4001 % len(content)
    return content[:at] + b"edit %d" % number + content[at + 30 :]


def moved(result):
    return result.bytes_sent + result.bytes_received


def settled(server):
    """How many patches the server has made, once it is idle."""
    with httpx.Client(base_url=server.url, verify=False) as http:
        settle(http)
        return metric(http, "vtsync_prepared_total", kind="patch")


def stored_patches(server):
    settled(server)
    return sorted(Path(server.store).glob("derived/*.patch"))


def test_a_known_copy_takes_one_request(server, publisher, text):
    publisher.push("x", text)
    publisher.push("x", edited(text))
    assert settled(server) == 1
    result = publisher.sync("x", text)
    assert (result.method, result.requests, result.data) == ("patch", 1, edited(text))
    assert moved(result) < 280
    assert sum(stop - start for start, stop, _ in result.regions) == result.size
    assert settled(server) == 1


def test_a_copy_twenty_versions_behind_gets_one_patch_however_many_ask(server, publisher, text):
    content = text
    for number in range(21):
        publisher.push("x", content := edited(content, number))
    before = settled(server)
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda _: publisher.sync("x", edited(text, 0)), range(6)))
    assert {(each.method, each.data) for each in results} == {("patch", content)}
    assert settled(server) == before + 1


def test_an_earlier_version_is_patched_from_a_later_one(publisher, text):
    first = publisher.push("x", text)
    publisher.push("x", edited(text))
    result = publisher.sync("x", edited(text), at=first.sha256[:8])
    assert (result.method, result.data) == ("patch", text)


def test_replicas_share_a_patch(any_store, start_server, text):
    one, two = start_server(any_store), start_server(any_store)
    with Client(one.url) as writer, Client(two.url) as reader:
        writer.push("x", text)
        writer.push("x", edited(text))
        settled(one)
        assert reader.sync("x", text).method == "patch"
    assert not settled(two)


def test_a_large_patch_has_an_immutable_address(server, client, publisher, relay, text, rng):
    new = text + rng.randbytes(200_000)
    publisher.push("x", text)
    publisher.push("x", new)
    result = client.sync("x", text)
    assert (result.method, result.requests, result.data) == ("patch", 2, new)
    (stored,) = stored_patches(server)
    base, target = stored.stem.split("-")
    reply = httpx.get(f"{server.url}/v1/patches/{base}/{target}")
    assert "immutable" in reply.headers["cache-control"]
    assert httpx.get(f"{server.url}/v1/patches/{target}/{base}").status_code == 404


def test_a_push_does_not_wait_for_its_patch_and_a_pull_waits_only_so_long(
    publisher, text, monkeypatch, server_tuning
):
    make, release = patches.make, threading.Event()
    monkeypatch.setattr(patches, "make", lambda *a, **k: release.wait(60) and make(*a, **k))
    server_tuning.derived_wait_seconds = 0.05
    publisher.push("x", text)
    publisher.push("x", edited(text))
    assert publisher.sync("x", text).method == "cascade"
    server_tuning.derived_wait_seconds = 60
    threading.Timer(0.1, release.set).start()
    assert publisher.sync("x", text).method == "patch"


def test_a_damaged_patch_is_reported_and_made_again(server, publisher, text):
    publisher.push("x", text)
    publisher.push("x", edited(text))
    (stored,) = stored_patches(server)
    sound = stored.read_bytes()
    stored.write_bytes(sound[:5] + b"?" + sound[6:])
    (fault,) = Verifier(Store(server.store)).faults()
    assert stored.name in fault
    assert publisher.sync("x", text).method == "cascade"
    assert publisher.sync("x", text).method == "patch"
    assert stored.read_bytes() == sound


def test_gc_frees_a_patch_with_its_base(server, publisher, text):
    publisher.push("x", text)
    publisher.push("x", edited(text))
    (stored,) = stored_patches(server)
    assert collect(Store(server.store), 0, keep=2).size == 0
    size = len(text) + stored.stat().st_size
    assert collect(Store(server.store), 0) == (1, size)
    assert not stored_patches(server)
    assert publisher.sync("x", text).method == "cascade"


@pytest.mark.parametrize(
    ("old", "copy", "method", "requests"),
    [
        ("shorter", "shorter", "patch", 1),
        ("as long", "as long", "patch", 2),
        ("shorter", "other", "cascade", None),
    ],
)
def test_a_large_copy_is_named_by_its_size(
    publisher, text, monkeypatch, old, copy, method, requests
):
    monkeypatch.setattr("vtsync._fetch.compare._LARGE_SIZE", 1000)
    contents = {"shorter": edited(text), "other": edited(text, 2), "as long": b"?" + text[1:]}
    publisher.push("x", contents[old])
    publisher.push("x", text)
    result = publisher.sync("x", contents[copy])
    assert (result.method, result.data) == (method, text)
    assert requests in (None, result.requests)
    assert publisher.sync("x", text).requests == 1


def test_a_push_over_a_name_sends_a_patch(publisher, text):
    publisher.push("x", text)
    result = publisher.push("x", edited(text))
    assert result.method == "patch" and moved(result) < 2500
    assert publisher.sync("x").data == edited(text)


def test_unrelated_content_is_pushed_whole(publisher, text, rng):
    publisher.push("x", text)
    result = publisher.push("x", rng.randbytes(100_000))
    assert result.method == "full" and moved(result) < 105_000


def test_a_false_match_is_refused_and_the_push_tries_again(publisher, text, monkeypatch):
    from vtsync_codec.protocol.delta import upload

    def find_matches(*arguments, careful):
        return real(*arguments, careful=True) if careful else [(0, len(text) - 99, 0)]

    real = upload.find_matches
    monkeypatch.setattr(upload, "find_matches", find_matches)
    publisher.push("x", text)
    result = publisher.push("x", edited(text))
    assert result.method == "patch" and any("refused" in step for step in result.steps)
    assert len(publisher.log("x")) == 2


def test_a_push_goes_whole_if_its_base_has_gone(server, publisher, text, monkeypatch):
    from vtsync._remote import writes

    def put_patch(*arguments):
        shutil.rmtree(Path(server.store, "versions"))
        real(*arguments)

    real = writes.put_patch
    monkeypatch.setattr(writes, "put_patch", put_patch)
    publisher.push("x", text)
    assert publisher.push("x", edited(text)).method == "full"
    assert publisher.sync("x").data == edited(text)


def write_tree(root, files):
    shutil.rmtree(root, ignore_errors=True)
    for path, content in files.items():
        Path(root, path).parent.mkdir(parents=True, exist_ok=True)
        Path(root, path).write_bytes(content)
    return Path(root)


def read_tree(root):
    files = (path for path in Path(root).rglob("*") if path.is_file())
    return {str(path.relative_to(root)): path.read_bytes() for path in files}


@pytest.fixture
def trees(text, rng):
    large = rng.randbytes(1_100_000)
    old = {"a": text[:50_000], "in/b": text[50_000:], "same": b"same", "large": large, "gone": b"x"}
    new = {"a": edited(old["a"]), "in/c": edited(old["in/b"]), "same": b"same", "new": b"new"}
    return old, new | {"large": edited(large)}


def test_a_tree_is_pushed_and_pulled_as_patches(publisher, trees):
    old, new = trees
    publisher.push("t", write_tree("source", old))
    pushed = publisher.push("t", write_tree("source", new))
    assert pushed.method == "patch" and moved(pushed) < 9000
    pulled = publisher.pull("t", write_tree("mirror", old), delete=True)
    assert (pulled.method, pulled.requests) == ("patch", 4) and moved(pulled) < 1800
    assert read_tree("mirror") == new


def test_the_listings_are_not_read_again_for_each_part(server, publisher, trees, monkeypatch):
    old, new = trees
    publisher.push("t", write_tree("source", old))
    settled(server)
    found, real = [], patches.tree_parts
    monkeypatch.setattr(patches, "tree_parts", lambda *both: found.append(real(*both)) or found[-1])
    assert publisher.push("t", write_tree("source", new)).method == "patch"
    settled(server)
    assert list(map(len, found)) == [2, 2]  # for the push, and to prepare the patches of pulls


def test_a_part_whose_base_was_changed_here_takes_the_cascade(publisher, trees):
    old, new = trees
    publisher.push("t", write_tree("source", old))
    publisher.pull("t", write_tree("mirror", {"extra": b""}))  # so its listing is cached
    publisher.push("t", write_tree("source", new))
    Path("mirror/a").write_bytes(edited(old["a"], 2))
    pulled = publisher.pull("t", "mirror", delete=True)
    assert pulled.method == "cascade" and read_tree("mirror") == new
    assert sum("Applying a patch" in step for step in pulled.steps) == 2  # the listing, and "large"


def test_one_file_among_many_is_pushed_for_little(publisher):
    files = {f"{number % 30}/{number}": b"file %d" % number for number in range(1500)}
    publisher.push("t", write_tree("source", files))
    Path("source/7/7").write_bytes(b"changed")
    result = publisher.push("t", Path("source"))
    assert result.method == "patch" and moved(result) < 4000


def test_a_push_mends_a_tree_whose_files_the_store_has_lost(server, publisher, trees):
    old, new = trees
    publisher.push("t", write_tree("source", old))
    settled(server)
    Path(server.store, "versions", sha256(b"same").hexdigest()).unlink()
    assert publisher.push("t", write_tree("source", new)).method == "full"
    publisher.pull("t", "mirror")
    assert read_tree("mirror") == new


def test_new_small_files_are_not_each_compared_with_every_unlisted_one(publisher, monkeypatch):
    from vtsync._tree.local_files import LocalFile

    opened, real = [], LocalFile.open
    monkeypatch.setattr(LocalFile, "open", lambda file: opened.append(file) or real(file))
    publisher.push("t", write_tree("source", {f"new{n}": b"new %d" % n for n in range(40)}))
    publisher.pull("t", write_tree("mirror", {f"own{n}": b"own %d" % n for n in range(40)}))
    assert len(opened) <= 40 and len(read_tree("mirror")) == 80
