"""What only a bucket does. moto does not lock its conditional writes, so races are staged."""

from obstore.exceptions import GenericError
from obstore.store import S3Store

from tests.server.support import at, problem, put
from vtsync_server._store.store import Store


def test_a_swap_that_loses_a_race_starts_again(bucket):
    ours, theirs = Store(bucket).backend, Store(bucket).backend
    for before, rival in ((None, b"created"), (b"ours", b"updated")):
        seen = []

        def change(old, seen=seen, rival=rival):
            if not seen:
                theirs.swap("key", lambda _: rival)
            seen.append(old)
            return b"ours"

        assert ours.swap("key", change) == rival
        assert seen == [before, rival]
    assert ours.read("key") == b"ours"


def test_a_bucket_that_fails_gives_503_and_hides_its_address(
    start_server, connect, bucket, monkeypatch
):
    def fail(*_):
        raise GenericError("error sending request to the bucket's address")

    http = connect(start_server(bucket))
    put(http, "x", b"content")
    with monkeypatch.context() as patch:
        patch.setattr(S3Store, "get", fail)
        refused = http.get(at("x"))
        assert "address" not in problem(refused, 503)
        assert "retry-after" in refused.headers
    assert http.get(at("x")).content == b"content"
