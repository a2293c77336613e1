import json
import signal
import ssl

import httpx
import pytest
import trustme

from tests.server.support import (
    half_upload,
    raw,
    wait_until,
)
from vtsync_codec.base.errors import InputError
from vtsync_server import Settings
from vtsync_server._process.serve import check_exposure


def test_a_stop_lets_an_upload_finish_and_the_log_is_json(start_server_process, connect):
    server = start_server_process()
    connect(server).get("/v1/objects/two%0Alines", headers={"authorization": "Bearer secret"})
    with raw(server, b"not HTTP\r\n\r\n") as connection:
        assert connection.recv(12) == b"HTTP/1.1 400"
    with half_upload(server, "x", b"content") as connection:
        wait_until(lambda: list(server.store.glob("spools/*")))
        server.process.send_signal(signal.SIGTERM)
        with pytest.raises(ConnectionError):
            wait_until(lambda: raw(server, b"").close())
        connection.sendall(b"t")
        assert connection.recv(12) == b"HTTP/1.1 201"
    assert server.process.wait(30) == 0

    lines = [json.loads(line) for line in server.log.read_text().splitlines()]
    requests = [(line["path"], line["status"]) for line in lines if line["event"] == "request"]
    assert requests == [("/v1/objects/two\nlines", 422), ("/v1/objects/x", 201)]
    assert lines[-1]["event"] == "stopped"
    assert "secret" not in server.log.read_text()


def test_it_serves_https(start_server_process, tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.configure_trust(context)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    server = start_server_process("--tls-cert", tmp_path / "pem")
    assert server.url.startswith("https://")
    assert httpx.get(f"{server.url}/healthz", verify=context).json() == {"status": "ok"}


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "192.0.2.1"])
def test_an_open_server_stays_on_loopback_unless_told(address):
    with pytest.raises(InputError, match="VTSYNC_TOKEN"):
        check_exposure(address, Settings(), allow_anonymous_writes=False)
    check_exposure(address, Settings(), allow_anonymous_writes=True)
    check_exposure(address, Settings(token="secret"), allow_anonymous_writes=False)
    check_exposure("::1", Settings(), allow_anonymous_writes=False)
