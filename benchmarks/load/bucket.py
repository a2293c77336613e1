"""These commands count each operation's requests to a mock S3, behind a relay with latency."""

import logging
import random
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import httpx
from moto.server import ThreadedMotoServer

from benchmarks.load.pushes import write_tree
from benchmarks.load.server import running_server
from tests.harness.bucket_link import BucketLink
from vtsync import Client

_MIB = 1 << 20
_QUIET_SECONDS = 2


@contextmanager
def mock_bucket(latency: float = 0.03) -> Iterator[tuple[BucketLink, dict[str, str]]]:
    """Give the relay, and the environment of a server whose store is behind it."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    moto = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    moto.start()
    try:
        url = f"http://127.0.0.1:{moto.get_host_and_port()[1]}"
        httpx.put(f"{url}/bucket", trust_env=False).raise_for_status()
        with BucketLink(url, latency) as link:
            variables = {
                "VTSYNC_STORE": "s3://bucket/store",
                "AWS_ENDPOINT_URL": link.url,
                "AWS_ALLOW_HTTP": "true",
                "AWS_ACCESS_KEY_ID": "dummy",
                "AWS_SECRET_ACCESS_KEY": "dummy",
                "AWS_REGION": "us-east-1",
                "AWS_EC2_METADATA_DISABLED": "true",
            }
            yield link, variables
    finally:
        moto.stop()


@contextmanager
def _counted(link: BucketLink, label: str) -> Iterator[None]:
    link.take_count()
    started = time.perf_counter()
    yield
    seconds = time.perf_counter() - started
    seen = -1
    while seen < len(link.seen):  # What the server prepares after a push counts too.
        seen = len(link.seen)
        time.sleep(_QUIET_SECONDS)
    count = link.take_count()
    kinds = ", ".join(f"{number} {kind}" for kind, number in count.most_common())
    print(f"{label:34} {seconds:5.1f} s {count.total():6,} requests: {kinds}", flush=True)


def _changed(content: bytes, places: int, seed: int) -> bytes:
    rng, stale = random.Random(seed), bytearray(content)
    for start in rng.sample(range(len(content) - 20), places):
        stale[start : start + 20] = rng.randbytes(20)
    return bytes(stale)


def bucket(
    mebibytes: int = 128, places: int = 8000, files: int = 2500, latency: float = 0.03
) -> None:
    """One replica takes the pushes, and another, whose cache starts empty, the pulls."""
    with mock_bucket(latency) as (link, variables), ExitStack() as stack:
        servers = [stack.enter_context(running_server(variables)) for _ in range(2)]
        writer, reader = (stack.enter_context(Client(server.url)) for server in servers)
        scratch, rng = servers[0].scratch, random.Random(0)

        for name, size, changes in (("small", 100_000, 10), ("large", mebibytes * _MIB, places)):
            content = rng.randbytes(size)
            for label in ("push", "push unchanged"):
                with _counted(link, f"{name}: {label}"):
                    writer.push(name, content)
            for seed, label in enumerate(("pull", "pull again")):
                stale = _changed(content, changes, seed)
                with _counted(link, f"{name}: {label}, {changes:,} places"):
                    result = reader.sync(name, stale)
                if (result.method, result.data) != ("cascade", content):
                    raise SystemExit(f"{name} came out wrong, or not by the cascade: {result}")
        old = reader.sync("small").data
        with _counted(link, "small: push a patch"):
            writer.push("small", _changed(old, 10, seed=2))
        for label in ("pull a patch", "pull a patch again"):
            with _counted(link, f"small: {label}"):
                reader.sync("small", old)
        with _counted(link, "ls"):
            list(reader.objects())
        with _counted(link, "rm"):
            writer.delete("small")

        tree = write_tree(scratch / "tree", files)
        for label in ("push", "push unchanged"):
            with _counted(link, f"tree: {label}"):
                writer.push("tree", tree)
        for label in ("pull", "pull again"):
            with _counted(link, f"tree: {label}"):
                reader.pull("tree", scratch / label)


def slow_bucket(mebibytes: int = 24, rate: int = 600_000) -> None:
    """Push once, with the bucket behind a link of so many bytes a second."""
    with (
        mock_bucket() as (link, variables),
        running_server(variables) as server,
        Client(server.url) as client,
    ):
        link.rate = rate
        with _counted(link, "push"):
            client.push("large", random.Random(0).randbytes(mebibytes * _MIB))
