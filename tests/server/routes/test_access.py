from collections import defaultdict

from tests.server.support import at, by_digest, problem, put, sha

READS_BY_POST = "/v1/q/"


def bearer(token):
    return {"authorization": f"Bearer {token}"}


def routes(http):
    """Every route that the server has, as (is a write, method, a path on it)."""
    for template, methods in http.get("/openapi.json").json()["paths"].items():
        path = template.format_map(defaultdict(lambda: "0", name="x", digest=sha(b"x").hex()))
        for method in methods:
            yield method not in ("get", "head") and not path.startswith(READS_BY_POST), method, path


def test_with_a_token_every_write_needs_it_and_no_read_does(start_server, connect):
    http = connect(start_server(token="secret"))
    assert sum(is_write for is_write, _, _ in routes(http)) == 9
    for is_write, method, path in routes(http):
        for wrong in ({}, bearer("secre"), bearer("secrets"), {"authorization": "Basic secret"}):
            reply = http.request(method, path, headers=wrong)
            assert (reply.status_code == 401) == is_write, (method, path)
        assert http.request(method, path, headers=bearer("secret")).status_code != 401
    refused = http.put(at("x"), headers={"authorization": "Bearer \xe9".encode("latin-1")})
    assert "VTSYNC_TOKEN" in problem(refused, 401)
    assert refused.headers["www-authenticate"] == "Bearer"


def test_a_read_token_opens_reads_only(start_server, connect):
    server = start_server(token="writer", read_token="reader")
    http = connect(server)
    for is_write, method, path in routes(http):
        assert http.request(method, path).status_code == (200 if path == "/healthz" else 401)
        status = http.request(method, path, headers=bearer("reader")).status_code
        assert status == 403 if is_write else status not in (401, 403)
        assert http.request(method, path, headers=bearer("writer")).status_code not in (401, 403)

    put(connect(server, headers=bearer("writer")), "x", b"x")
    guarded = http.get(by_digest(b"x"), headers=bearer("reader"))
    assert guarded.headers["cache-control"].startswith("private")
