"""Many clients pulling while objects are replaced and gc runs."""

import hashlib
import random
import re
import subprocess
import sys
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor

import httpx

from benchmarks.load.server import Server, running_server
from vtsync import Client

_SIZES = (20_000, 300_000, 900_000, 3_000_000)
_REPORTS = 6
_GRACE = "20s"


def _edited(content: bytes, rng: random.Random) -> bytes:
    """Half of all changes are for the multilayer code, and half for the cascade."""
    edited, longest = bytearray(content), rng.choice((1, 200))
    for _ in range(3):
        at = rng.randrange(len(edited))
        if rng.random() < 0.5:
            del edited[at : at + rng.randint(1, longest)]
        else:
            edited[at:at] = rng.randbytes(rng.randint(1, longest))
    return bytes(edited)


def _memory(server: Server) -> str:
    metrics = httpx.get(f"{server.url}/metrics", timeout=60).text
    cache = float(re.findall(r"^vtsync_cache_bytes (\S+)", metrics, re.MULTILINE)[0]) / 1e6
    peak = server.peak_memory()
    return f"peak {peak:.0f} MB: {cache:.0f} MB of cache, {peak - cache:.0f} MB besides"


def soak(clients: int = 64, seconds: int = 60) -> None:
    """Clients pull while objects are replaced and gc runs. Every pull must end correct."""
    first = {f"object-{size}": random.Random(size).randbytes(size) for size in _SIZES}
    published: defaultdict[str, set[bytes]] = defaultdict(set)
    stop = threading.Event()

    def publish(client: Client, name: str, content: bytes) -> None:
        published[name].add(hashlib.sha256(content).digest())
        client.push(name, content)

    def replace(client: Client) -> None:
        current, rng = dict(first), random.Random(0)
        while not stop.wait(0.25):
            name = rng.choice(list(current))
            current[name] = _edited(current[name], rng)
            publish(client, name, current[name])

    def pull(url: str, number: int) -> Counter[str | None]:
        name = list(first)[number % len(first)]
        copy, methods = first[name], Counter[str | None]()
        with Client(url) as client:
            while not stop.is_set():
                result = client.sync(name, copy if methods.total() % 50 < 49 else None)
                copy = result.data
                if hashlib.sha256(copy).digest() not in published[name]:
                    raise SystemExit(f"{name} came out wrong.")
                methods[result.method] += 1
        return methods

    with running_server() as server, Client(server.url) as publisher:
        for name, content in first.items():
            publish(publisher, name, content)
        gc = [sys.executable, "-m", "vtsync_server", "gc", f"--store={server.scratch}/store"]
        with ThreadPoolExecutor(clients + 1) as pool:
            replacing = pool.submit(replace, publisher)
            pulls = [pool.submit(pull, server.url, number) for number in range(clients)]
            started = time.monotonic()
            try:
                for report in range(1, _REPORTS + 1):
                    subprocess.run([*gc, f"--grace={_GRACE}"], check=True, capture_output=True)
                    time.sleep(max(started + seconds * report / _REPORTS - time.monotonic(), 0))
                    print(f"{time.monotonic() - started:4.0f} s: {_memory(server)}")
            finally:
                stop.set()
        replacing.result()
    methods = sum((each.result() for each in pulls), Counter[str | None]())
    versions = sum(map(len, published.values()))
    print(f"{methods.total():,} pulls of {versions} versions, all correct: {dict(methods)}")
