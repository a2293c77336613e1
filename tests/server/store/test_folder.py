import errno
import os
from pathlib import Path

from tests.server.support import (
    at,
    half_upload,
    noise,
    problem,
    put,
    sha,
    wait_until,
)


def test_after_a_kill_what_was_acknowledged_is_there_and_nothing_else(
    start_server_process, start_server, connect
):
    first = start_server_process()
    put(connect(first), "x", b"acknowledged")
    with half_upload(first, "x", noise(3 << 20)), half_upload(first, "y", b"half"):
        wait_until(lambda: len(list(first.store.glob("spools/*"))) == 2)
        first.process.kill()
        first.process.wait()
    http = connect(start_server(first.store))
    assert [each["name"] for each in http.get("/v1/objects").json()["objects"]] == ["x"]
    assert http.get(at("x")).content == b"acknowledged"


def test_content_and_pointer_are_synced_in_order_before_the_reply(server, http, monkeypatch):
    events = []
    real_sync, real_replace = os.fsync, Path.replace

    def sync(descriptor):
        real_sync(descriptor)
        events.append(os.fstat(descriptor).st_ino)

    def replace(path, target):
        events.append(target)
        return real_replace(path, target)

    put(http, "makes the folders", b"")
    monkeypatch.setattr(os, "fsync", sync)
    monkeypatch.setattr(Path, "replace", replace)
    put(http, "x", b"x")
    content = server.store / "versions" / sha(b"x").hex()
    (pointer,) = server.store.glob("names/78-*")
    steps = [(path.stat().st_ino, path, path.parent.stat().st_ino) for path in (content, pointer)]
    assert events[-6:] == [*steps[0], *steps[1]]


def test_a_full_disk_loses_nothing(server, http, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    put(http, "x", b"old")
    monkeypatch.setattr("os.fsync", fail)
    assert "disk is full" in problem(http.put(at("x"), content=b"new"), 507)
    assert http.get(at("x")).content == b"old"
    assert not list(server.store.glob("spools/*"))
