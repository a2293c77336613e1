from concurrent.futures import ThreadPoolExecutor

import zstandard

from tests.server.support import (
    at,
    problem,
    sha,
)


def test_only_a_body_that_is_stored_as_it_came_gets_an_etag(http):
    assert http.put(at("x"), content=b"01").headers["etag"] == f'"{sha(b"01").hex()}"'
    for reply in (
        http.put(at("x"), content=b"0 1\n", params={"alphabet": "01"}),
        http.put(at("x"), content=zstandard.compress(b"01"), headers={"content-encoding": "zstd"}),
        http.put(at("x"), params={"version": sha(b"01").hex()}),
    ):
        assert "etag" not in reply.raise_for_status().headers


def test_preconditions(start_server, connect, any_store):
    http = connect(start_server(any_store))
    problem(http.put(at("x"), content=b"0", headers={"if-match": "*"}), 412)
    etag = http.put(at("x"), content=b"1").headers["etag"]
    for method in ("GET", "HEAD"):
        known = {"if-none-match": f'"other", W/{etag}'}
        assert http.request(method, at("x"), headers=known).status_code == 304
        assert http.request(method, at("x"), headers={"if-match": f"W/{etag}"}).status_code == 412
    problem(http.put(at("x"), content=b"2", headers={"if-none-match": "*"}), 412)
    assert http.put(at("x"), content=b"3", headers={"if-match": etag}).status_code == 200
    problem(http.put(at("x"), content=b"4", headers={"if-match": etag}), 412)
    problem(http.delete(at("x"), headers={"if-match": etag}), 412)
    assert http.get(at("x")).content == b"3"


def test_of_racing_conditional_writes_exactly_one_wins(start_server, connect, tmp_path):
    replicas = [connect(start_server(tmp_path)) for _ in range(2)]
    condition = {"if-none-match": "*"}
    for race in range(5):

        def write(writer, race=race, condition=condition):
            content = f"{race} {writer}"
            return replicas[writer % 2].put(at("x"), content=content, headers=condition)

        with ThreadPoolExecutor(8) as pool:
            replies = list(pool.map(write, range(8)))
        (winner,) = [reply for reply in replies if reply.status_code != 412]
        assert replicas[0].get(at("x")).content == winner.request.content
        condition = {"if-match": winner.headers["etag"]}
