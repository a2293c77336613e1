from pathlib import Path
from random import Random

import zstandard

from tests.harness.faults.samples import prose
from tests.server.support import (
    by_digest,
    metric,
    noise,
    put,
    sha,
)


def test_a_download_is_compressed_well_once(server, http):
    content = prose(Random(6), 1_100_000)
    put(http, "x", content)
    first, second = (http.get(f"/v1/versions/{sha(content).hex()}").content for _ in range(2))
    assert first == second and zstandard.decompress(first) == content
    assert len(first) <= 1.001 * len(zstandard.compress(content, 19))
    assert metric(http, "vtsync_prepared_total", kind="download") == 1
    (kept,) = Path(server.store).glob("derived/*.zst")
    assert kept.read_bytes().startswith(first)


def test_noise_is_not_kept_twice(server, http):
    put(http, "x", content := noise(1 << 20))
    assert zstandard.decompress(http.get(f"/v1/versions/{sha(content).hex()}").content) == content
    (record,) = Path(server.store).glob("derived/*")
    assert record.read_bytes() == sha(b"")


def test_a_small_download_is_compressed_hard_and_once(http):
    content = b"".join(b"%d squared is %d\n" % (n, n * n) for n in range(5000))
    put(http, "x", content)
    for _ in range(2):
        reply = http.get(by_digest(content))
        assert int(reply.headers["content-length"]) <= len(zstandard.compress(content, 19))
    assert metric(http, "vtsync_cache_misses_total", kind="download") == 1
