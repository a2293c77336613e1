"""The server stands behind a real nginx that acts as a CDN on its worst defaults."""

import shutil
import socket
import subprocess

import httpx
import pytest
import zstandard

from tests.server.support import by_digest, noise, sha, wait_until
from vtsync import Client, NotFoundError, VtsyncError
from vtsync_server._store.store import Store
from vtsync_server._store.verify import Verifier

pytestmark = pytest.mark.skipif(not shutil.which("nginx"), reason="nginx is not installed")

CONFIGURATION = """
daemon off; master_process off; pid pid; events {}
http {
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; scgi_temp_path scgi; uwsgi_temp_path uwsgi;
    proxy_cache_path cache keys_zone=all:1m;
    server {
        listen 127.0.0.1:PORT;
        client_max_body_size 0;
        location / {
            proxy_pass UPSTREAM;
            proxy_http_version VERSION;
            proxy_cache all;
            proxy_cache_key $uri;
            proxy_cache_valid any 1d;
            add_header X-Cache $upstream_cache_status;
        }
    }
}
"""


@pytest.fixture(params=["1.1", "1.0"])
def cdn(request, server, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    text = CONFIGURATION.replace("PORT", str(port)).replace("UPSTREAM", server.url)
    (tmp_path / "nginx.conf").write_text(text.replace("VERSION", request.param))

    def is_listening():
        assert nginx.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(["nginx", "-e", "stderr", "-p", tmp_path, "-c", "nginx.conf"]) as nginx:
        try:
            wait_until(is_listening)
            yield f"http://127.0.0.1:{port}"
        finally:
            nginx.kill()


def test_only_whole_downloads_are_kept(cdn):
    content = noise(100_000)
    with Client(cdn) as client:
        with pytest.raises(NotFoundError):
            client.sync("x")
        assert list(client.objects()) == []
        assert httpx.get(cdn + by_digest(content)).status_code == 404

        client.push("x", content)
        assert [info.name for info in client.objects()] == ["x"]
        part = httpx.get(f"{cdn}{by_digest(content)}?start=99000")
        assert zstandard.decompress(part.content) == content[99_000:]
        replies = [httpx.get(cdn + by_digest(content)) for _ in range(2)]
        assert [reply.headers["x-cache"] for reply in replies] == ["MISS", "HIT"]
        assert zstandard.decompress(replies[1].content) == client.sync("x").data == content

        client.push("x", content[::-1])
        assert client.sync("x").data == content[::-1]


def test_damage_does_not_outlive_its_repair(server, cdn, streamed):
    content, store = noise(2_500_000), Store(server.store)
    with Client(cdn, retries=1) as client:
        client.push("x", content)
        store.backend.write_all({f"versions/{sha(content).hex()}": b"!" + content[1:]})
        with pytest.raises(VtsyncError, match="damaged"):
            client.sync("x")
        assert list(Verifier(store, repair=True).faults())
        assert client.push("x", content).method == "full"
        assert client.sync("x").data == content
