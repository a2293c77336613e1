"""A name's versions: the log, pulls of an earlier one, and rollbacks."""

import json
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path

import pytest

from vtsync import Client, InputError, NotFoundError, ServerError
from vtsync_server._store.collect import collect
from vtsync_server._store.pointers import MAX_HISTORY
from vtsync_server._store.store import Store


def hex_of(content):
    return sha256(content).hexdigest()


def test_the_log_is_newest_first_and_skips_a_push_that_changes_nothing(publisher):
    for content in (b"one", b"two", b"two", b"three"):
        publisher.push("x", content)
    log = publisher.log("x")
    assert [each.sha256 for each in log] == [hex_of(c) for c in (b"three", b"two", b"one")]
    assert log[0].time >= log[1].time >= log[2].time


def test_a_pull_at_an_earlier_version(publisher):
    publisher.push("x", b"one")
    publisher.push("x", b"two")
    assert publisher.sync("x", at=hex_of(b"one")[:6].upper()).data == b"one"
    assert publisher.sync("x", b"one", at=hex_of(b"one")).method == "current"
    with pytest.raises(NotFoundError, match="no version"):
        publisher.sync("x", at=hex_of(b"never"))
    with pytest.raises(InputError, match="hex digits"):
        publisher.sync("x", at="latest")


def test_an_ambiguous_version_is_refused(publisher):
    seen = {}
    for number in range(1 << 16):
        twin = seen.setdefault(hex_of(b"%d" % number)[:4], number)
        if twin != number:
            break
    publisher.push("x", b"%d" % twin)
    publisher.push("x", b"%d" % number)
    with pytest.raises(ServerError, match="more digits"):
        publisher.rollback("x", hex_of(b"%d" % twin)[:4])


def test_a_rollback_keeps_the_kind(publisher):
    Path("tree").mkdir()
    Path("tree/a").write_bytes(b"a file")
    publisher.push("x", "ACGT", alphabet="ACGT")
    publisher.push("x", Path("tree"))
    publisher.push("x", b"plain")
    tree = publisher.rollback("x")
    assert (tree.kind, tree.files, tree.files_size) == ("tree", 1, 6)
    assert tree == publisher.info("x")
    assert publisher.rollback("x", hex_of(b"ACGT")[:8]).alphabet == "ACGT"
    kinds = [each.kind for each in publisher.log("x")]
    assert kinds == ["sequence", "tree", "file", "tree", "sequence"]


def test_with_nothing_to_go_back_to(publisher):
    with pytest.raises(NotFoundError, match="no object"):
        publisher.rollback("x")
    publisher.push("x", b"one")
    with pytest.raises(NotFoundError, match="no earlier version"):
        publisher.rollback("x")


def test_gc_keeps_only_what_it_is_told_to(server, publisher):
    for number in range(4):
        publisher.push("x", b"%d" % number)
    assert collect(Store(server.store), 0, keep=3).versions == 1
    assert [each.stored for each in publisher.log("x")] == [True, True, True, False]
    assert collect(Store(server.store), 0).versions == 2
    for attempt in (publisher.rollback, lambda name: publisher.sync(name, at=hex_of(b"2"))):
        with pytest.raises(NotFoundError, match="freed"):
            attempt("x")


def test_history_is_bounded(publisher):
    for number in range(MAX_HISTORY + 2):
        publisher.push("x", b"%d" % number)
    assert publisher.log("x")[-1].sha256 == hex_of(b"2")


def test_racing_pushes_lose_no_entry(any_store, start_server):
    urls = [start_server(any_store).url for _ in range(2)]

    def push(number):
        with Client(urls[number % 2]) as client:
            client.push("x", b"%d" % number)

    with ThreadPoolExecutor(4) as pool, Client(urls[0]) as client:
        list(pool.map(push, range(12)))
        logged = sorted(each.sha256 for each in client.log("x"))
    assert logged == sorted(hex_of(b"%d" % number) for number in range(12))


def test_the_commands(vtsync, server, publisher, monkeypatch):
    monkeypatch.setenv("VTSYNC_SERVER", server.url)
    publisher.push("x", b"one")
    publisher.push("x", b"two")
    newest, oldest = vtsync("log", "x").text.splitlines()
    assert newest.startswith(hex_of(b"two")[:12]) and newest.endswith("current")
    assert vtsync("pull", "x", "-", "--at", oldest.split()[0]).output == b"one"
    assert vtsync("rollback", "x").code == 0
    assert json.loads(vtsync("log", "x", "--json").text)[0]["sha256"] == hex_of(b"one")
    assert vtsync("rollback", "x", "ffff").code == 3
