"""The codec alone drives the routes of a pull."""

import pytest

from tests.harness.repairs import attempts
from tests.server.support import (
    at,
    listing,
    metric,
    noise,
    problem,
    put,
    put_tree,
    raw,
    revise,
    settle,
    sha,
)
from vtsync import Client
from vtsync_codec.base.source import MemorySource
from vtsync_codec.base.wire import sized
from vtsync_codec.protocol.repair.gaps import fetch_whole
from vtsync_codec.protocol.wire.bundle import bundle_digest, pack_members
from vtsync_codec.protocol.wire.names import to_base64url
from vtsync_codec.protocol.wire.opening import HAVE_SIZE, Offer, Opening
from vtsync_server._store.store import Store


def open_pull(http, stale, **params):
    params |= {"have": to_base64url(sha(stale)[:HAVE_SIZE]), "size": len(stale)}
    return Opening.unpack(http.get("/v1/sync/x", params=params).raise_for_status().content)


def sender(http, path, head=b""):
    return lambda query, _: http.post(path, content=head + query).raise_for_status().content


def finish_pull(http, opening, stale):
    send = sender(http, f"/v1/q/{to_base64url(opening.digest)}")
    attempt = next(attempts(opening, MemorySource(stale), send))
    return attempt.method, b"".join(attempt.chunks(0))


def test_a_pull_reads_little_of_a_large_object(start_server, connect, any_store, monkeypatch):
    content, writer = noise(8 << 20), connect(start_server(any_store))
    put(writer, "x", content)
    settle(writer)  # What it reads to prepare a view is not to be counted.
    http, backend_class = connect(start_server(any_store)), type(Store(any_store).backend)
    read, read_spans = [], backend_class.read_spans

    def counted(backend, key, spans):
        read.extend(stop - start for start, stop in spans)
        return read_spans(backend, key, spans)

    monkeypatch.setattr(backend_class, "read_spans", counted)
    slipped, revised = content[:5000] + content[5001:], revise(content)
    assert finish_pull(http, open_pull(http, slipped), slipped) == ("multilayer", content)
    assert 0 < sum(read) < 5000
    assert finish_pull(http, open_pull(http, revised), revised) == ("cascade", content)
    assert sum(read) < len(content) // 8


def test_a_pull_under_way_outlives_its_name(http):
    content = noise(100_000)
    put(http, "x", content)
    opening = open_pull(http, revise(content))
    put(http, "x", b"replaced")
    http.delete(at("x"))
    assert finish_pull(http, opening, revise(content)) == ("cascade", content)


def test_the_opening_fits_the_copy(http):
    put(http, "x", b"0101", alphabet="01")
    assert Opening.unpack(http.get("/v1/sync/x").content).content == b"0101"
    header = Opening(sha(b"0101"), 4, "01", offer=Offer.HEADER)
    assert open_pull(http, b"0101") == open_pull(http, b"", peek=1) == header
    put(http, "x", b"0101")
    assert open_pull(http, b"0101").alphabet is None
    for query in ("have=AAAA", "have=!", "size=-1"):
        problem(http.get(f"/v1/sync/x?{query}"), 422)


def test_replies_carry_no_needless_header(server, http):
    put(http, "x", b"<html>")
    with raw(server, b"GET /v1/sync/x HTTP/1.1\r\nHost: x\r\n\r\n") as connection:
        lines = connection.makefile("rb")
        head = list(iter(lines.readline, b"\r\n"))
        assert lines.read(1) < b"\t"
    assert {line.split(b":")[0] for line in head[1:]} == {b"content-length", b"cache-control"}

    def send(query, _):
        reply = http.post(f"/v1/q/{sha(b'<html>').hex()}", content=query)
        assert list(reply.headers) == ["content-length"]
        return reply.content

    assert b"".join(fetch_whole(Opening(sha(b"<html>"), 6), send).chunks(0)) == b"<html>"


def test_a_bundle_is_read_once_for_all_its_queries(start_server, connect, any_store):
    http = connect(start_server(any_store))
    files = {"a": noise(60_000, 1), "b": b"left out", "c": b"", "d": noise(90_000, 2)}
    put_tree(http, "x", files)
    assert open_pull(http, b"").is_tree
    tree, members, joined = sha(listing(files)), [0, 2, 3], files["a"] + files["d"]
    send = sender(http, f"/v1/q/{tree.hex()}/bundle", sized(pack_members(members)))
    opening = Opening(bundle_digest(tree, members), len(joined))
    attempt = next(attempts(opening, MemorySource(revise(joined)), send))
    assert b"".join(attempt.chunks(0)) == joined
    assert metric(http, "vtsync_requests_total", route="query_bundle") > 1
    assert metric(http, "vtsync_cache_misses_total", kind="bundle") == 1


@pytest.mark.parametrize(
    ("content", "route", "body", "status"),
    [
        (b"absent", "", b"\x01", 404),
        (b"a", "", b"", 400),
        (b"a", "", b"\x01\xff\xff", 400),
        (b"a", "/bundle", sized(pack_members([0])) + b"\x01", 400),
        (listing({"a": b"a"}), "/bundle", sized(pack_members([1])) + b"\x01", 422),
    ],
)
def test_a_bad_query_is_refused(http, content, route, body, status):
    put_tree(http, "x", {"a": b"a"})
    problem(http.post(f"/v1/q/{sha(content).hex()}{route}", content=body), status)


def test_clients_without_a_copy_share_the_compression_of_a_tree(server, http, tmp_path):
    put_tree(http, "tree", {str(n): noise(5000, n) for n in range(5)})
    for copy in ("first", "second"):
        with Client(server.url) as client:
            client.pull("tree", tmp_path / copy)
        assert (tmp_path / copy / "3").read_bytes() == noise(5000, 3)
        assert metric(http, "vtsync_cache_misses_total", kind="answer") == 1
