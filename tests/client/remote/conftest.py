"""Real hosts for a site, on loopback: nginx with several settings, and Python's http.server."""

import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

NGINX = """
daemon off; master_process off; pid pid; error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
    scgi_temp_path .;
    server {
        listen 127.0.0.1:%(port)d;
        listen 127.0.0.1:%(other)d;
        location /plain/ { alias %(root)s/; }
        location /one-range/ { alias %(root)s/; max_ranges 1; }
        location /no-range/ { alias %(root)s/; max_ranges 0; }
        location /moved/ { rewrite ^/moved(.*) http://127.0.0.1:%(other)d/plain$1 redirect; }
        location /forbidding/ { alias %(root)s/; error_page 404 =403 /page; }
        location /paging/ { alias %(root)s/; error_page 404 =200 /page; }
        location = /page { default_type text/html; return 200 "\ufeff<!doctype html><p>Welcome"; }
        location /wordy/ { alias %(root)s/; error_page 404 =200 /words; }
        location = /words { return 200 "Not found"; }
        location /gzip/ {
            proxy_pass http://127.0.0.1:%(port)d/gzip-if-asked/;
            proxy_set_header Accept-Encoding gzip; proxy_http_version 1.1; proxy_buffering off;
        }
        location /gzip-if-asked/ { alias %(root)s/; gzip on; gzip_types *; gzip_min_length 1; }
    }
}
"""


@pytest.fixture(scope="session")
def nginx_url(tmp_path_factory):
    if not (program := shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")):
        pytest.skip("nginx is not installed")
    folder = tmp_path_factory.mktemp("nginx")
    with ExitStack() as held:
        free = (held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(2))
        port, other = (each.getsockname()[1] for each in free)
    settings = {"port": port, "other": other, "root": tmp_path_factory.getbasetemp()}
    (folder / "conf").write_bytes((NGINX % settings).encode())
    with subprocess.Popen([program, "-p", folder, "-c", "conf", "-e", "stderr"]) as process:
        while process.poll() is None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.01)
        yield f"http://127.0.0.1:{port}"
        process.kill()


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def host(request, site, tmp_path_factory):
    """`host(kind)` is the site's address: "path", "python", or a location of nginx."""

    def address(kind):
        if kind == "path":
            return str(site)
        if kind != "python":
            inner = site.relative_to(tmp_path_factory.getbasetemp())
            return f"{request.getfixturevalue('nginx_url')}/{kind}/{inner}"
        server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=site))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        request.addfinalizer(server.server_close)
        request.addfinalizer(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}"

    return address
