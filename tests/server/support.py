import base64
import hashlib
import random
import socket
import time
from urllib.parse import quote, urlsplit

import zstandard
from prometheus_client.parser import text_string_to_metric_families

from vtsync_codec.base.wire import sized
from vtsync_codec.protocol.wire.listing import Entry, EntryKind, pack_listing

PACKED = {"accept": "application/octet-stream"}


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def revise(content, places=10):
    stale = bytearray(content)
    for place in range(1, places + 1):
        start = len(content) * place // (places + 1)
        stale[start : start + 40] = b"an older line"
    return bytes(stale)


def sha(content):
    return hashlib.sha256(content).digest()


def decompress(body):
    """The body must be one whole frame, with the window that HTTP allows."""
    decompressor = zstandard.ZstdDecompressor(max_window_size=8 << 20).decompressobj()
    content = decompressor.decompress(body)
    assert decompressor.eof
    return content


def content_digest(content):
    return {"content-digest": f"sha-256=:{base64.b64encode(sha(content)).decode()}:"}


def at(name):
    return f"/v1/objects/{quote(name)}"


def by_digest(content):
    return f"/v1/versions/{sha(content).hex()}"


def put(http, name, content, **params):
    return http.put(at(name), content=content, params=params).raise_for_status().json()


def stored(http, *contents):
    return [content for content in contents if http.get(by_digest(content)).is_success]


def batch(*contents):
    return b"".join(sha(content) + sized(content) for content in contents)


def listing(files):
    return pack_listing(
        Entry(path, EntryKind.FILE, len(content), sha(content)) for path, content in files.items()
    )


def put_tree(http, name, files):
    http.post("/v1/versions", content=batch(*files.values())).raise_for_status()
    return put(http, name, listing(files), tree=True)


def problem(response, status):
    """Return the detail of a response that must be a problem document with this status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()["detail"]


def metric(http, name, **labels):
    families = list(text_string_to_metric_families(http.get("/metrics").text))
    assert name.removesuffix("_total") in {family.name for family in families}
    return sum(
        sample.value
        for family in families
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    )


def raw(server, request):
    """Return a socket on which these bytes have been sent."""
    connection = socket.create_connection(("127.0.0.1", urlsplit(server.url).port), timeout=30)
    connection.sendall(request)
    return connection


def half_upload(server, name, content):
    """Return a socket with a PUT on it that lacks its last byte."""
    head = f"PUT {at(name)} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(content)}\r\n\r\n"
    return raw(server, head.encode() + content[:-1])


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def settle(http):
    """Wait until the server has prepared what its pushes call for."""
    wait_until(lambda: metric(http, "vtsync_preparing") == 0)
