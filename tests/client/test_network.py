"""Retries, lies, redirects, proxies and certificates. Every other host is a relay on loopback."""

import json
import socket
import traceback
from email.utils import formatdate
from time import time

import httpx
import pytest
import trustme
import zstandard

from tests.harness.faults.relay import Relay
from tests.harness.faults.samples import with_rewrites
from tests.harness.faults.spoilers import ENDLESS_FRAME
from vtsync import (
    AccessError,
    Client,
    FileError,
    FormatError,
    InputError,
    LimitError,
    NetworkError,
    NotFoundError,
    ServerError,
)
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_server import Settings, create_app

TOKEN = "s3cret-token"


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(
        "vtsync._core.tracker.Tracker.sleep", lambda _, seconds: taken.append(seconds)
    )
    return taken


def spoil(relay, fault, where, times=1):
    """Gives `fault` the first few exchanges whose target holds `where`."""
    left = iter(range(times))

    def handle(exchange):
        if where in exchange.target and next(left, None) is not None:
            fault(exchange)
        else:
            exchange.forward()

    relay.handle = handle


def redirect(relay, base, status=302):
    relay.handle = lambda each: each.reply(b"Moved", status, [f"location: {base}{each.target}"])


def test_retries_back_off_and_end(relay, pauses):
    relay.handle = lambda exchange: exchange.reply(status=503)
    with Client(relay.url, retries=4) as client, pytest.raises(ServerError) as raised:
        client.sync("notes")
    assert (raised.value.status, len(relay.seen), len(pauses)) == (503, 5, 4)
    assert pauses == sorted(pauses) and pauses[-1] > 4 * pauses[0]


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(publisher, client, relay, pauses, as_date):
    publisher.push("notes", b"content")
    header = f"retry-after: {formatdate(time() + 30, usegmt=True) if as_date else 30}"
    spoil(relay, lambda exchange: exchange.reply(status=429, headers=[header]), "/")
    assert client.sync("notes").data == b"content"
    assert pauses == [pytest.approx(30, abs=5)]


def test_an_absurd_retry_after_is_reported_at_once(client, relay, pauses):
    relay.handle = lambda exchange: exchange.reply(status=503, headers=["retry-after: 86400"])
    with pytest.raises(ServerError, match="86400 s"):
        client.sync("notes")
    assert not pauses


def test_a_stalled_server_times_out(relay):
    relay.handle = lambda exchange: exchange.stall()
    with (
        Client(relay.url, timeout=0.05, retries=1) as client,
        pytest.raises(NetworkError, match="timed out"),
    ):
        client.sync("notes")


def test_a_server_that_is_not_there():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with (
            Client(f"127.0.0.1:{closed.getsockname()[1]}") as client,
            pytest.raises(NetworkError, match="Cannot connect"),
        ):
            client.sync("notes")


def test_a_download_outlives_any_number_of_cuts_while_it_gets_further(
    publisher, client, relay, rng
):
    publisher.push("large", content := rng.randbytes(1_500_000))
    spoil(relay, lambda exchange: exchange.cut(200_000), "/versions/", times=6)
    result = client.sync("large")
    assert result.data == content and result.bytes_received < len(content) * 1.4


def test_a_cut_upload_is_sent_again(publisher, client, relay, text):
    spoil(relay, lambda exchange: exchange.cut(), "notes", times=2)
    client.push("notes", text)
    assert publisher.sync("notes").data == text


@pytest.mark.parametrize("where", ["/sync/", "/q/"])
def test_one_damaged_reply_does_not_cost_a_download(publisher, client, relay, rng, text, where):
    publisher.push("notes", text)
    spoil(relay, lambda exchange: exchange.reply(exchange.true_body()[:20]), where)
    result = client.sync("notes", with_rewrites(rng, text, 12))
    assert (result.method, result.data) == ("cascade", text)


@pytest.mark.parametrize("freed", [False, True])
def test_an_object_replaced_in_mid_pull_gives_one_whole_version(
    publisher, client, relay, rng, text, freed
):
    def replace(exchange):
        publisher.push("notes", text + b"newer")
        return exchange.reply(status=404) if freed else exchange.forward()

    publisher.push("notes", text)
    spoil(relay, replace, "/q/")
    result = client.sync("notes", with_rewrites(rng, text, 12))
    assert result.data == (text + b"newer" if freed else text)


def test_a_huge_size_is_refused_before_any_download(client, relay, tmp_path):
    relay.handle = lambda exchange: exchange.reply(Opening(bytes(32), 1 << 47).pack())
    with pytest.raises(LimitError):
        client.sync("notes")
    with pytest.raises(FileError, match="needs 140,737"):
        client.pull("notes")
    assert len(relay.seen) == 2 and not list(tmp_path.iterdir())


@pytest.mark.parametrize("where", ["/sync/", "/versions/"])
@pytest.mark.parametrize("flood", [ENDLESS_FRAME, (ENDLESS_FRAME[0], bytes(30_000))])
def test_a_reply_without_end_is_refused(publisher, client, relay, text, where, flood):
    publisher.push("notes", text)
    spoil(relay, lambda exchange: exchange.flood(*flood), where, times=99)
    written = []
    with pytest.raises(FormatError):
        client.sync("notes", progress=written.append)
    assert len(relay.seen) <= 8 and len(written) <= 8


def test_a_damaged_object_is_downloaded_twice_and_no_more(publisher, client, relay, text, tmp_path):
    publisher.push("notes", text)
    spoil(relay, lambda each: each.reply(zstandard.compress(text[::-1])), "/versions/", times=99)
    with pytest.raises(FormatError, match="vtsync-server verify"):
        client.pull("notes")
    assert len(relay.seen) == 4 and not list(tmp_path.iterdir())


def test_pages_without_end_are_refused(client, relay):
    relay.handle = lambda exchange: exchange.reply(b'{"objects": [], "next": "again"}')
    with pytest.raises(FormatError):
        list(client.objects())


def test_a_page_from_a_captive_portal_is_not_taken_for_success(client, relay):
    relay.handle = lambda exchange: exchange.reply(b"<html>Please log in</html>")
    for operation in (client.sync, client.delete, lambda name: client.push(name, b"content")):
        with pytest.raises(FormatError):
            operation("notes")


def test_a_removal_whose_reply_was_lost_is_a_success(publisher, client, relay):
    publisher.push("notes", b"content")
    relay.handle = lambda exchange: exchange.forward() if exchange.number else exchange.cut()
    client.delete("notes")
    assert len(relay.seen) == 2
    with pytest.raises(NotFoundError):
        client.delete("notes")


def test_a_host_that_wants_a_password_says_how_to_give_one(client, relay):
    relay.handle = lambda exchange: exchange.reply(b"", 401, ['WWW-Authenticate: Basic realm="x"'])
    with pytest.raises(AccessError, match="USER:PASSWORD@"):
        client.sync("notes")


def test_the_token_opens_the_server(start_server, monkeypatch):
    url = start_server(token=TOKEN).url
    with Client(url) as client, pytest.raises(AccessError):
        client.push("notes", b"content")
    monkeypatch.setenv("VTSYNC_TOKEN", f"{TOKEN}\n")
    monkeypatch.setenv("VTSYNC_SERVER", url)
    with Client() as client:
        assert client.push("notes", b"content").method == "full"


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


@pytest.mark.parametrize(
    "options",
    [
        {"url": "ftp://host"},
        {"url": "http://"},
        {"url": "http://a..b"},
        {"url": "me:word@host:x"},
        {"token": "two\nwords"},
        {"timeout": 0},
    ],
)
def test_unusable_settings_are_refused_and_not_repeated(options):
    with pytest.raises(InputError) as raised:
        Client(**{"url": "127.0.0.1"} | options)
    assert "word" not in str(raised.value)


def test_proxy_variables(server, relay, monkeypatch):
    def as_proxy(exchange):
        exchange.head = exchange.head.replace(server.url.encode(), b"", 1)
        exchange.forward()

    relay.handle = as_proxy
    monkeypatch.setenv("HTTP_PROXY", relay.url)
    with Client(server.url) as client:
        client.push("notes", b"content")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with Client(server.url) as client:
        assert client.sync("notes").data == b"content"
    assert len(relay.seen) == 1


def test_https_with_a_private_ca(serve_app, monkeypatch, pauses):
    authority = trustme.CA()
    authority.cert_pem.write_to_path("ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path("server.pem")
    url = serve_app(create_app(Settings(store="store")), ssl_certfile="server.pem")
    with Client(url) as client, pytest.raises(NetworkError, match="--ca-file"):
        client.sync("notes")
    assert not pauses
    with Client(url, ca_file="ca.pem") as client:
        client.push("notes", b"content")
    monkeypatch.setenv("SSL_CERT_FILE", "ca.pem")
    with Client(url) as client:
        assert client.sync("notes").data == b"content"


def test_https_is_never_redirected_to_http():
    moved = httpx.Response(301, headers={"location": "http://127.0.0.1/"})
    with (
        httpx.Client(transport=httpx.MockTransport(lambda _: moved)) as http,
        pytest.raises(ServerError, match="unsafe"),
    ):
        Client("https://127.0.0.1", http_client=http).sync("notes")


def test_ones_own_http_client_is_used_and_left_open(server, text):
    sizes = []
    hooks = {"response": [lambda response: sizes.append(len(response.read()))]}
    with httpx.Client(event_hooks=hooks, base_url=server.url) as http:
        with Client(http_client=http) as client:
            client.push("notes", text)
            assert client.sync("notes").data == text
        assert len(sizes) == 4 and not http.is_closed
