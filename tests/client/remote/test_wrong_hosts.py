"""A host that is not the right server is never taken for it."""

import pytest

from tests.client.bad_links import noise
from vtsync import Client, FileError, FormatError, LimitError, NotFoundError, ServerError
from vtsync_codec.protocol.wire.opening import Opening


def test_a_huge_size_is_refused_before_any_download(client, relay, tmp_path):
    relay.handle = lambda exchange: exchange.reply(Opening(bytes(32), 1 << 47).pack())
    with pytest.raises(LimitError):
        client.sync("notes")
    with pytest.raises(FileError, match="needs 140,737"):
        client.pull("notes")
    assert len(relay.seen) == 2 and not list(tmp_path.iterdir())


def test_pages_without_end_are_refused(client, relay):
    relay.handle = lambda exchange: exchange.reply(b'{"objects": [], "next": "again"}')
    with pytest.raises(FormatError):
        list(client.objects())


def test_a_page_from_a_captive_portal_is_not_taken_for_success(client, relay):
    relay.handle = lambda exchange: exchange.reply(b"<html>Please log in</html>")
    for operation in (client.sync, client.delete, lambda name: client.push(name, b"content")):
        with pytest.raises(FormatError):
            operation("notes")


def test_a_refusal_that_a_proxy_calls_a_success_confirms_nothing(client, relay):
    relay.handle = lambda exchange: exchange.reply(exchange.true_body())
    with pytest.raises(FormatError):
        client.push("it", noise(1, 2000))


def test_a_wrong_path_is_not_a_missing_object(publisher, server, relay):
    publisher.push("it", b"content")
    relay.handle = lambda exchange: exchange.reply(b"<html>Nothing here</html>", 404)
    for url in (f"{server.url}/wrong", f"{server.url}/v1", relay.url):
        client = Client(url)
        for operation in (
            client.sync,
            client.info,
            client.delete,
            lambda name, client=client: client.push(name, bytes(range(256)) * 9),
            lambda name, client=client: list(client.objects(name)),
        ):
            with pytest.raises(ServerError, match="--server") as raised:
                operation("it")
            assert not isinstance(raised.value, NotFoundError)


def test_a_missing_object_behind_a_proxy_with_its_own_error_pages(client, relay):
    relay.handle = lambda each: each.reply(b"<p>", 404) if "sync" in each.target else each.forward()
    with pytest.raises(NotFoundError, match="no object named 'it'"):
        client.sync("it")
