from tests.server.support import (
    at,
    problem,
)


def test_every_error_is_a_problem_document(http, monkeypatch):
    problem(http.get("/nowhere"), 404)
    problem(http.post("/healthz"), 405)
    assert "limit" in problem(http.get("/v1/objects?limit=many"), 422)
    assert "64 hex digits" in problem(http.get("/v1/versions/abc"), 422)
    monkeypatch.setattr("vtsync_server._store.pointers.Pointers.get", lambda *_: {}["private"])
    assert "private" not in problem(http.get(at("x")), 500)


def test_a_405_names_every_method_of_the_path(http):
    for path, allowed in ((at("x"), "DELETE, GET, HEAD, PUT"), ("/healthz", "GET, HEAD")):
        refused = http.request("TRACE", path)
        problem(refused, 405)
        assert refused.headers["allow"] == allowed
