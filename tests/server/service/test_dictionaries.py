import base64
import subprocess
from random import Random
from shutil import which

import pytest

from tests.harness.faults.samples import prose
from tests.server.support import at, noise, put, sha

OLD = prose(Random(5), 100_000)
NEW = OLD[:500] + b"a new line\n" + OLD[500:]


def get_with(http, dictionary, **headers):
    field = f":{base64.b64encode(sha(dictionary)).decode()}:"
    headers = {"available-dictionary": field, "accept-encoding": "gzip, dcz"} | headers
    return http.get(at("x"), headers=headers)


@pytest.mark.skipif(not which("zstd"), reason="needs zstd")
def test_plain_zstd_applies_a_dcz_reply(http, tmp_path):
    put(http, "x", OLD)
    put(http, "x", NEW)
    reply = get_with(http, OLD)
    assert reply.headers["content-encoding"] == "dcz" and len(reply.content) < 150
    assert "available-dictionary" in reply.headers["vary"] and reply.content[8:40] == sha(OLD)
    assert reply.headers["cache-control"] == "no-store"
    (old := tmp_path / "old").write_bytes(OLD)
    assert subprocess.check_output(["zstd", "-d", "-D", old], input=reply.content) == NEW


@pytest.mark.extended
def test_dcz_finds_the_start_of_a_large_dictionary(http):
    put(http, "x", old := noise(16 << 20))
    put(http, "x", b"a new start" + old)
    reply = get_with(http, old)
    assert reply.headers["content-encoding"] == "dcz" and len(reply.content) < 3000


def test_dcz_is_only_for_those_who_can_read_it(http):
    put(http, "x", OLD)
    put(http, "x", NEW)
    put(http, "other", b"another name's")
    for dictionary, accepted in ((b"another name's", "dcz"), (OLD, "gzip"), (OLD, "dcz;q=0")):
        assert get_with(http, dictionary, **{"accept-encoding": accepted}).content == NEW
    assert get_with(http, OLD, range="bytes=0-9").content == NEW[:10]
