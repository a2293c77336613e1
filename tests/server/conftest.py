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
def bucket_link(bucket, moto_url, monkeypatch):
    """A relay through which servers that start from here on reach the `bucket`."""
    with BucketLink(moto_url) as link:
        monkeypatch.setenv("AWS_ENDPOINT_URL", link.url)
        yield link
