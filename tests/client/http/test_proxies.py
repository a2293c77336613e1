"""Which proxy is used, and proxies that compress. Every host is on loopback."""

import gzip
import zlib

import httpx
import pytest
import zstandard

from tests.harness.faults.link import Link
from tests.harness.faults.samples import with_rewrites
from vtsync import Client, FormatError, InputError, NetworkError, NotFoundError, ServerError
from vtsync._http.proxies import proxy_for


@pytest.mark.parametrize(
    ("exempt", "direct", "proxied"),
    [
        ("127.0.0.1,fd00::/8", ["127.0.0.1:8000", "[fd12::1]"], ["127.0.0.2", "[fe80::1]"]),
        ("10.0.0.0/8 [fd00::]/8", ["10.1.2.3", "[fd00::5]:80"], ["11.0.0.1"]),
        ("::1, [::2]:81", ["[::1]:9", "[::2]:81"], ["[::2]"]),
        ("A.test", ["a.test", "b.a.test", "a.test."], ["ba.test"]),
        (".a.test,*.b.test", ["x.a.test", "x.b.test"], ["a.test", "xb.test"]),
        ("a.test:80,b.test:81", ["a.test", "b.test:81"], ["a.test:81", "b.test"]),
        ("https://a.test,http://b.test/", ["b.test"], ["a.test"]),
        ("[,::/x,1.2.3.4/99,0.1,:,<local>,.", [], ["127.0.0.1", "a.test"]),
        ("a.test,*", ["b.test", "[::1]"], []),
    ],
)
def test_what_no_proxy_exempts(monkeypatch, exempt, direct, proxied):
    """No request is made."""
    monkeypatch.setenv("ALL_PROXY", "proxy.test:3128")
    monkeypatch.setenv("NO_PROXY", exempt)
    chosen = [proxy_for(httpx.URL(f"http://{host}")) for host in direct + proxied]
    assert chosen == [None] * len(direct) + ["http://proxy.test:3128"] * len(proxied)


@pytest.mark.parametrize("proxy", ["socks4://me:word@127.0.0.1:1", "http://me:word@127.0.0.1:port"])
def test_only_the_proxy_in_use_must_be_usable(server, monkeypatch, proxy):
    monkeypatch.setenv("HTTPS_PROXY", proxy)
    Client(server.url).push("it", b"content")
    monkeypatch.setenv("ALL_PROXY", proxy)
    with pytest.raises(InputError, match="NO_PROXY") as raised:
        Client(server.url).sync("it")
    assert "word" not in str(raised.value)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1,fd00::/8")
    assert Client(server.url).sync("it").data == b"content"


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


def encoding_proxy(coding, encode, *, obeys=False):
    def handle(exchange):
        if obeys and b"identity" in exchange.head:
            return exchange.forward()
        head, body = exchange.ask_server()[0].decode().split("\r\n"), exchange.true_body()
        headers = [line for line in head[1:-2] if not line.startswith(("content-len", "transfer"))]
        status = int(head[0].split()[1])
        if body:
            body, headers = encode(body), [*headers, f"content-encoding: {coding}"]
        return exchange.reply(body, status, headers)

    return handle


@pytest.mark.parametrize(
    "proxy",
    [
        encoding_proxy("gzip", gzip.compress),
        encoding_proxy("gzip", lambda body: gzip.compress(body[:9]) + gzip.compress(body[9:])),
        encoding_proxy("deflate", zlib.compress),
        encoding_proxy("zstd", zstandard.compress, obeys=True),
    ],
)
def test_a_proxy_that_compresses(relay, rng, text, proxy):
    relay.handle = proxy
    with Link(relay.url) as link, Client(link.url) as client:
        link.allowance = lambda: 30_000
        client.push("it", text)
        assert client.sync("it").data == text and link.failures > 1
        assert client.sync("it", with_rewrites(rng, text, 12)).method == "cascade"
        with pytest.raises(NotFoundError, match="vtsync ls"):
            client.sync("absent")


@pytest.mark.parametrize(
    ("proxy", "error", "words"),
    [
        (encoding_proxy("br", bytes), ServerError, "set it to gzip"),
        (encoding_proxy("gzip", bytes), FormatError, "damaged"),
        (encoding_proxy("gzip", lambda _: gzip.compress(bytes(3 << 20))), FormatError, "longer"),
        (encoding_proxy("gzip", lambda body: gzip.compress(body)[:-9]), NetworkError, "early"),
    ],
)
def test_a_proxy_that_compresses_wrongly(publisher, client, relay, proxy, error, words):
    publisher.push("it", b"content")
    relay.handle = proxy
    with pytest.raises(error, match=words):
        client.sync("it")
