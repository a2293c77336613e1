"""Proxies, certificates, caches and wrong addresses. Every other host is on loopback."""

import gzip
import re
import ssl
import time
import zlib
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest
import trustme
import zstandard
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.harness.faults.link import Link
from tests.harness.faults.samples import with_rewrites
from vtsync import (
    Client,
    FormatError,
    InputError,
    NetworkError,
    NotFoundError,
    ServerError,
)
from vtsync._http.proxies import proxy_for
from vtsync_server import Settings, create_app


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


def serve_tls(serve_app, certificate):
    certificate.private_key_and_cert_chain_pem.write_to_path("server.pem")
    return serve_app(create_app(Settings(store="store")), ssl_certfile="server.pem")


def test_a_private_ca_is_trusted_for_an_https_proxy(serve_app, server, monkeypatch):
    """The proxy is a second server, which takes a request for any host as its own."""
    (authority := trustme.CA()).cert_pem.write_to_path("ca.pem")
    monkeypatch.setenv("HTTP_PROXY", serve_tls(serve_app, authority.issue_cert("127.0.0.1")))
    with pytest.raises(NetworkError, match=r"or of its proxy.*--ca-file"):
        Client(server.url).push("it", b"content")
    Client(server.url, ca_file="ca.pem").push("it", b"content")
    assert list(Path("store/names").iterdir()) and not (server.store / "names").exists()


def plain_authority():
    """As `openssl req -x509` makes one: with no key usage."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=home")
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1)
    )
    for extension in (
        x509.BasicConstraints(ca=True, path_length=None),
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
    ):
        builder = builder.add_extension(extension, isinstance(extension, x509.BasicConstraints))
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return trustme.CA.from_pem(builder.sign(key, hashes.SHA256()).public_bytes(pem), secret)


def test_a_plain_ca_is_trusted_where_python_is_strict(serve_app, monkeypatch):
    def strict_context(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict_context)
    (authority := plain_authority()).cert_pem.write_to_path("ca.pem")
    url = serve_tls(serve_app, authority.issue_cert("127.0.0.1"))
    with pytest.raises(httpx.ConnectError, match="key usage"):
        httpx.get(url, verify=strict_context(cafile="ca.pem"))
    assert Client(url, ca_file="ca.pem").push("it", b"content").method == "full"


@pytest.mark.parametrize("fault", ["signed it", "issued for", "clock"])
def test_the_advice_fits_the_fault_of_a_certificate(serve_app, fault):
    authority = trustme.CA()
    (trustme.CA() if fault == "signed it" else authority).cert_pem.write_to_path("ca.pem")
    host = "a.test" if fault == "issued for" else "127.0.0.1"
    end = datetime.now(UTC) + timedelta(-1 if fault == "clock" else 1)
    url = serve_tls(serve_app, authority.issue_cert(host, not_after=end))
    with pytest.raises(NetworkError, match=fault):
        Client(url, ca_file="ca.pem").sync("it")


def test_an_idle_connection_is_kept(client, relay, monkeypatch):
    client.push("it", b"content")
    monkeypatch.setattr(time, "monotonic", lambda now=time.monotonic: now() + 200)
    client.sync("it")
    assert relay.connections == 1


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


def test_a_damaged_download_in_a_cache_is_got_past(publisher, client, relay, text):
    """This cache ignores the query, and every header."""
    publisher.push("it", text)
    path = f"/v1/versions/{publisher.sync('it').sha256}"

    def cache(exchange):
        parts = urlsplit(exchange.target).path.split("/")
        if parts[2] == "versions" and len(parts) == path.count("/") + 1:
            return exchange.reply(zstandard.compress(text[::-1]))
        return exchange.forward()

    relay.handle = cache
    assert client.sync("it").data == text and len(relay.seen) == 4


def test_a_cache_that_drops_the_query_sends_the_whole_again(publisher, client, relay, rng):
    def cache(exchange):
        exchange.head = re.sub(rb"\?\S*", b"", exchange.head, count=1)
        return exchange.cut(200_000) if exchange.number == 1 else exchange.forward()

    publisher.push("it", content := rng.randbytes(300_000))
    relay.handle = cache
    assert client.sync("it").data == content and len(relay.seen) == 3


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
