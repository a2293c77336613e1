"""Which certificates are trusted, and the advice for those that are not."""

import ssl
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from vtsync import Client, NetworkError
from vtsync_server import Settings, create_app


def serve_tls(serve_app, certificate):
    certificate.private_key_and_cert_chain_pem.write_to_path("server.pem")
    return serve_app(create_app(Settings(store="store")), ssl_certfile="server.pem")


def test_https_with_a_private_ca(serve_app, monkeypatch, clock):
    authority = trustme.CA()
    authority.cert_pem.write_to_path("ca.pem")
    url = serve_tls(serve_app, authority.issue_cert("127.0.0.1"))
    with Client(url) as client, pytest.raises(NetworkError, match="--ca-file"):
        client.sync("notes")
    assert not clock.pauses
    with Client(url, ca_file="ca.pem") as client:
        client.push("notes", b"content")
    monkeypatch.setenv("SSL_CERT_FILE", "ca.pem")
    with Client(url) as client:
        assert client.sync("notes").data == b"content"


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
