from tests.server.support import (
    at,
    by_digest,
    half_upload,
    metric,
    problem,
    put,
    wait_until,
)


def test_metrics_count_requests_by_route_and_never_by_name(http):
    put(http, "private", b"content")
    http.get(at("private"))
    assert metric(http, "vtsync_requests_total", route="get_object", status="200") == 1
    assert metric(http, "vtsync_received_bytes_total") == 7
    assert "private" not in http.get("/metrics").text


def test_what_may_change_is_never_kept(http):
    put(http, "x", b"content")
    for path in (
        "/v1/objects",
        "/healthz",
        "/metrics",
        "/openapi.json",
        "/no/such/route",
        at("absent"),
        "/v1/sync/absent",
        by_digest(b"absent"),
        by_digest(b"content") + "?start=3",
        by_digest(b"content") + "/from/0",
    ):
        assert http.get(path).headers["cache-control"] == "no-store", path
    for path in (at("x"), by_digest(b"content")):
        part = http.get(path, headers={"range": "bytes=3-"})
        assert (part.status_code, part.headers["cache-control"]) == (206, "no-store")


def test_overload_gives_503_and_passes(start_server, connect):
    server = start_server(max_requests=1)
    http = connect(server)
    with half_upload(server, "x", b"content"):
        wait_until(lambda: list(server.store.glob("spools/*")))
        refused = http.get("/v1/objects")
        assert "limit of 1 requests" in problem(refused, 503)
        assert refused.headers["retry-after"] == "1"
    wait_until(lambda: http.get("/v1/objects").is_success)
