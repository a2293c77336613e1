import threading

import pytest
from fastapi import FastAPI

import vtsync_server
from tests.server.support import at, metric, problem, put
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


def test_every_error_is_a_problem_document(http, monkeypatch):
    problem(http.get("/nowhere"), 404)
    problem(http.post("/healthz"), 405)
    assert "limit" in problem(http.get("/v1/objects?limit=many"), 422)
    assert "64 hex digits" in problem(http.get("/v1/versions/abc"), 422)
    monkeypatch.setattr("vtsync_server._store.pointers.Pointers.get", lambda *_: {}["private"])
    assert "private" not in problem(http.get(at("x")), 500)


def test_metrics_count_requests_by_route_and_never_by_name(http):
    put(http, "private", b"content")
    http.get(at("private"))
    assert metric(http, "vtsync_requests_total", route="get_object", status="200") == 1
    assert metric(http, "vtsync_received_bytes_total") == 7
    assert "private" not in http.get("/metrics").text


def test_the_openapi_document_describes_every_route(http):
    from openapi_spec_validator import validate

    document = http.get("/openapi.json").json()
    validate(document)
    for methods in document["paths"].values():
        for method, operation in methods.items():
            assert operation["description"]
            assert "requestBody" not in operation or method in ("put", "post")
