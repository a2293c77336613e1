import secrets

import httpx
import pytest

DUMMY_KEYS = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_REGION": "us-east-1",
    "AWS_ALLOW_HTTP": "true",
}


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


@pytest.fixture(scope="session")
def moto_url():
    from moto.server import ThreadedMotoServer

    moto = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    moto.start()
    yield f"http://127.0.0.1:{moto.get_host_and_port()[1]}"
    moto.stop()


@pytest.fixture
def bucket(moto_url, monkeypatch):
    """An empty store on a mock S3."""
    for name, value in {**DUMMY_KEYS, "AWS_ENDPOINT_URL": moto_url}.items():
        monkeypatch.setenv(name, value)
    name = f"bucket-{secrets.token_hex(4)}"
    httpx.put(f"{moto_url}/{name}", verify=False).raise_for_status()
    return f"s3://{name}/prefix"


@pytest.fixture(params=["folder", "bucket"])
def any_store(request, tmp_path):
    return tmp_path / "store" if request.param == "folder" else request.getfixturevalue("bucket")
