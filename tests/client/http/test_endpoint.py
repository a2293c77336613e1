"""The server's address, the credentials, and the connection to it."""

import json
import time
import traceback

import httpx
import pytest

from tests.client.bad_links import (
    TOKEN,
)
from vtsync import (
    AccessError,
    Client,
    InputError,
    NetworkError,
    ServerError,
)


@pytest.mark.parametrize(
    "options",
    [
        {"url": "ftp://host"},
        {"url": "http://"},
        {"url": "http://a..b"},
        {"url": "me:word@host:x"},
        {"token": "two\nwords"},
        {"timeout": 0},
        {"timeout": "30"},
        {"retries": None},
        {"token": 5},
        {"url": 8},
    ],
)
def test_unusable_settings_are_refused_and_not_repeated(options):
    with pytest.raises(InputError) as raised:
        Client(**{"url": "127.0.0.1"} | options)
    assert "word" not in str(raised.value)


def test_the_token_opens_the_server(start_server, monkeypatch):
    url = start_server(token=TOKEN).url
    with Client(url) as client, pytest.raises(AccessError):
        client.push("notes", b"content")
    monkeypatch.setenv("VTSYNC_TOKEN", f"{TOKEN}\n")
    monkeypatch.setenv("VTSYNC_SERVER", url)
    with Client() as client:
        assert client.push("notes", b"content").method == "full"


def test_a_host_that_wants_a_password_says_how_to_give_one(client, relay):
    relay.handle = lambda exchange: exchange.reply(b"", 401, ['WWW-Authenticate: Basic realm="x"'])
    with pytest.raises(AccessError, match="USER:PASSWORD@"):
        client.sync("notes")


def test_secrets_show_in_no_error_and_no_log(relay, caplog):
    def as_problem(exchange):
        exchange.reply(json.dumps({"title": "", "detail": exchange.head.decode()}).encode(), 500)

    caplog.set_level("DEBUG", "vtsync")
    for handle in (as_problem, lambda exchange: exchange.send(f"{TOKEN}\r\n\r\n".encode())):
        relay.handle = handle
        with (
            Client(relay.url, TOKEN) as client,
            pytest.raises((ServerError, NetworkError)) as raised,
        ):
            client.sync("notes")
        assert "[token]" in str(raised.value)
        assert TOKEN not in "".join(traceback.format_exception(raised.value)) + caplog.text


def test_ones_own_http_client_is_used_and_left_open(server, text):
    sizes = []
    hooks = {"response": [lambda response: sizes.append(len(response.read()))]}
    with httpx.Client(event_hooks=hooks, base_url=server.url) as http:
        with Client(http_client=http) as client:
            client.push("notes", text)
            assert client.sync("notes").data == text
        assert len(sizes) == 4 and not http.is_closed


def test_an_idle_connection_is_kept(client, relay, monkeypatch):
    client.push("it", b"content")
    monkeypatch.setattr(time, "monotonic", lambda now=time.monotonic: now() + 200)
    client.sync("it")
    assert relay.connections == 1
