import threading

import pytest
from fastapi import FastAPI

import vtsync_server
from tests.server.support import (
    at,
    by_digest,
    problem,
    put,
)
from vtsync_server import Settings, create_app


def test_the_public_surface():
    assert vtsync_server.__all__ == ["Settings", "create_app"]


@pytest.mark.parametrize("warm_up", [False, True])
def test_warm_up_is_accepted_and_starts_nothing(tmp_path, monkeypatch, warm_up):
    threads = set(threading.enumerate())
    create_app(Settings(store=tmp_path, warm_up=warm_up))
    assert set(threading.enumerate()) <= threads
    monkeypatch.setenv("VTSYNC_WARM_UP", str(int(warm_up)))
    assert Settings().warm_up is warm_up
    assert "Does nothing" in Settings.model_fields["warm_up"].description


def test_two_apps_can_be_mounted_in_another(server, serve_app, connect, tmp_path):
    host = FastAPI()
    for prefix in ("one", "two"):
        host.mount(f"/{prefix}", create_app(Settings(store=tmp_path / prefix)))
    server.url = serve_app(host)
    http = connect(server)
    assert http.put("/one" + at("a/b"), content=b"content").status_code == 201
    assert http.get("/one/v1/sync/a/b").status_code == 200
    assert http.get("/one/v1/messages/a/b?edits=1").json()["length"] == 7
    problem(http.get("/two" + at("a/b")), 404)
    assert http.get("/one/openapi.json").json()["servers"] == [{"url": "/one"}]


def test_head_works_wherever_get_does(http, streamed):
    put(http, "x", b"content")
    version = by_digest(b"content")
    for path in ("/healthz", "/v1/objects", version, version + "/message?edits=1", by_digest(b"")):
        head, get = http.head(path), http.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        for name in ("content-type", "content-length", "cache-control"):
            assert head.headers.get(name) == get.headers.get(name)
