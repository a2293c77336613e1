import time

import httpx
import pytest

from tests.harness.bucket_link import BucketLink


@pytest.fixture
def connect():
    """`connect(server)` gives a plain HTTP client: these tests use the API as curl would."""
    clients = []

    def connect(server, **options):
        # Plain HTTP only, and loading the certificates would take most of a test's time.
        clients.append(httpx.Client(base_url=server.url, timeout=120, verify=False, **options))
        return clients[-1]

    yield connect
    for client in clients:
        client.close()


@pytest.fixture
def http(server, connect):
    return connect(server)


@pytest.fixture
def skip_time(server_tuning):
    """`skip_time(seconds)` puts the clocks of `server_tuning` forward."""
    skipped = []
    server_tuning.wall_clock = lambda: time.time() + sum(skipped)
    server_tuning.monotonic_clock = lambda: time.monotonic() + sum(skipped)
    return skipped.append


@pytest.fixture
def streamed(server_tuning):
    """Downloads of any size are compressed as they are sent, as the largest are."""
    server_tuning.max_cached_download_size = server_tuning.max_stored_download_size = 0
    server_tuning.download_levels = ()


@pytest.fixture
def bucket_link(bucket, moto_url, monkeypatch):
    """Servers that start from here on reach the `bucket` through this relay."""
    with BucketLink(moto_url) as link:
        monkeypatch.setenv("AWS_ENDPOINT_URL", link.url)
        yield link
