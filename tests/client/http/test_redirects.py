"""Redirects keep the request, and give no credentials away. Every host is on loopback."""

import httpx
import pytest

from tests.client.bad_links import TOKEN
from tests.harness.faults.relay import Relay
from tests.harness.faults.samples import with_rewrites
from vtsync import Client, ServerError


def redirect(relay, base, status=302):
    relay.handle = lambda each: each.reply(b"Moved", status, [f"location: {base}{each.target}"])


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_redirects_keep_the_body_and_drop_the_token(server, relay, rng, text, status):
    with Relay(server.url) as elsewhere, Client(relay.url, TOKEN) as client:
        redirect(relay, elsewhere.url, status)
        client.push("notes", text)
        assert client.sync("notes", with_rewrites(rng, text, 12)).method == "cascade"
    assert all(TOKEN.encode() in exchange.head for exchange in relay.seen)
    assert not any(b"Authorization" in exchange.head for exchange in elsewhere.seen)


def test_ones_own_credentials_do_not_follow_a_redirect_either(server, relay):
    for options in ({"auth": ("me", "word")}, {"headers": {"Authorization": "Mine"}}):
        with Relay(server.url) as elsewhere, httpx.Client(follow_redirects=True, **options) as http:
            redirect(relay, elsewhere.url)
            Client(relay.url, http_client=http).push("notes", b"content")
        assert b"Authorization" in relay.seen[-1].head
        assert b"Authorization" not in elsewhere.seen[-1].head


def test_redirects_end(client, relay):
    redirect(relay, relay.url)
    with pytest.raises(ServerError, match="without end"):
        client.sync("notes")


def test_a_path_prefix_and_a_redirect_within_the_server(start_server):
    def behind_prefix(exchange):
        if exchange.target.startswith("/old/"):
            return exchange.reply(b"", 307, [f"location: /new/{exchange.target[5:]}"])
        exchange.head = exchange.head.replace(b" /new/", b" /", 1)
        return exchange.forward()

    with (
        Relay(start_server(token=TOKEN).url) as relay,
        Client(f"{relay.url}/old/", TOKEN) as client,
    ):
        relay.handle = behind_prefix
        client.push("a/b", b"content")
        assert client.sync("a/b").data == b"content"


def test_https_is_never_redirected_to_http():
    moved = httpx.Response(301, headers={"location": "http://127.0.0.1/"})
    with (
        httpx.Client(transport=httpx.MockTransport(lambda _: moved)) as http,
        pytest.raises(ServerError, match="unsafe"),
    ):
        Client("https://127.0.0.1", http_client=http).sync("notes")
