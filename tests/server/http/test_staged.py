import os
import time

import pytest
import zstandard

from tests.server.support import (
    at,
    content_digest,
    noise,
    problem,
    raw,
)
from vtsync_server._store.collect import collect
from vtsync_server._store.parts import MIN_IDLE_SECONDS
from vtsync_server._store.store import Store

UPLOAD = "ab" * 16
CONTENT = noise(10_000)


def stage(http, start, data, upload=UPLOAD):
    return http.put(f"/v1/uploads/{upload}/{start}", content=data)


def name_body(http, parameters, coding="staged", headers=None):
    fields = {"content-encoding": coding, "staged-body": f"{UPLOAD}; {parameters}"}
    return http.put(at("it"), headers=fields | (headers or {}))


def test_parts_may_overlap_come_in_any_order_and_go_to_any_replica(
    start_server, connect, any_store
):
    first, second = (connect(start_server(any_store)) for _ in range(2))
    body = zstandard.compress(CONTENT)
    stage(first, 0, b"another upload", "ac" * 16)
    for http, start, stop, reached in (
        (first, 7000, None, 0),
        (second, 0, 3000, 3000),
        (first, 1000, 2000, 3000),
    ):
        assert stage(http, start, body[start:stop]).status_code == 204
        reply = name_body(first, f"length={len(body)}", "zstd, staged")
        assert problem(reply, 409) and reply.headers["upload-offset"] == str(reached)
    stage(second, 2500, body[2500:8000])
    pending = name_body(first, f"length={len(body)}; pending", "zstd, staged")
    assert pending.headers["upload-offset"] == str(len(body))
    done = name_body(second, f"length={len(body)}", "zstd, staged", content_digest(CONTENT))
    assert done.status_code == 201 and first.get(at("it")).content == CONTENT
    assert first.delete(f"/v1/uploads/{UPLOAD}").status_code == 204
    assert [part.name[:2] for part in Store(any_store).backend.scan("parts")] == ["ac"]


def test_a_staged_body_meets_every_check(start_server, connect):
    http = connect(start_server(max_object_size=5000))
    stage(http, 0, CONTENT)
    problem(name_body(http, "length=10000"), 413)
    problem(name_body(http, "length=9", headers={"if-match": "*"}), 412)
    problem(name_body(http, "length=9", headers=content_digest(CONTENT)), 400)
    problem(name_body(http, "length=9", "br, staged"), 415)
    problem(name_body(http, "length=nine"), 400)
    problem(stage(http, 1 << 30, b"far"), 413)
    problem(stage(http, 0, b"x", "no-id"), 422)
    problem(http.put(f"/v1/uploads/{UPLOAD}/0", headers={"content-encoding": "zstd"}), 400)
    assert name_body(http, "length=9").json()["size"] == 9


@pytest.mark.parametrize(("ages", "left"), [((2, 2), 0), ((2, 0), 2)])
def test_gc_frees_an_upload_only_once_all_of_it_is_idle(server, http, ages, left):
    stage(http, 0, b"a"), stage(http, 1, b"b")
    for path, age in zip(sorted(server.store.glob("parts/*")), ages, strict=True):
        os.utime(path, (time.time() - age * MIN_IDLE_SECONDS,) * 2)
    collect(Store(server.store), grace=0)
    assert len(list(server.store.glob("parts/*"))) == left


def test_a_slow_part_keeps_no_write_waiting(start_server, connect):
    server = start_server(max_uploads=1)
    head = f"PUT /v1/uploads/{UPLOAD}/0 HTTP/1.1\r\nexpect: 100-continue\r\ncontent-length: 9"
    with raw(server, f"{head}\r\n\r\n".encode()) as slow:
        assert b"100" in slow.recv(100)
        reply = connect(server).put(at("it"), content=b"x", headers={"prefer": "wait=5"})
        assert reply.status_code == 201
