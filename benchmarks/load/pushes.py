"""These commands measure the server on a very large object, a long sequence, and many files."""

import os
import random
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx

from benchmarks.load.server import Server, running_server
from vtsync import Client

_MIB = 1 << 20
_PLACES = 128


@contextmanager
def _measured(server: Server, label: str) -> Iterator[None]:
    server.peak_memory()
    started, cpu = time.perf_counter(), server.cpu_seconds()
    yield
    seconds, cpu = time.perf_counter() - started, server.cpu_seconds() - cpu
    print(f"{label:20} {seconds:6.2f} s; server: {cpu:6.2f} CPU s, {server.peak_memory():4.0f} MB")


def _write_pair(new: Path, old: Path, mebibytes: int) -> None:
    rng = random.Random(0)
    changed = set(rng.sample(range(mebibytes), min(_PLACES, mebibytes)))
    with new.open("wb") as new_file, old.open("wb") as old_file:
        for number in range(mebibytes):
            block = rng.randbytes(_MIB)
            new_file.write(block)
            old_file.write(block[:5000] + block[5100:] if number in changed else block)
    os.sync()


def large(mebibytes: int = 1024) -> None:
    """Push one object, pull it into a copy changed in 128 places, and fetch it in other ways."""
    with running_server() as server, Client(server.url) as client:
        new, old = server.scratch / "new", server.scratch / "old"
        _write_pair(new, old, mebibytes)
        with _measured(server, "push"):
            client.push("large", new)
        new.unlink()
        with _measured(server, "pull"):
            print(client.pull("large", old))
        old.unlink()
        with _measured(server, "one-way message"):
            client.message("large", places=_PLACES, new_bytes=16_000)
        with _measured(server, "compressed download"):
            client.pull("large", new)


def write_tree(root: Path, count: int) -> Path:
    rng = random.Random(0)
    for number in range(count):
        path = root / str(number % 100) / str(number)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(rng.randbytes(rng.randrange(2000)).hex())
    return root


def sequence(mebibytes: int = 63) -> None:
    """Push a sequence near the limit, pull it, and ask for the largest one-way messages."""
    letters = bytes(b"ACGT"[byte % 4] for byte in range(256))
    bases = random.Random(0).randbytes(mebibytes * _MIB).translate(letters)
    with running_server() as server, Client(server.url, timeout=600) as client:
        with _measured(server, "push, as typed"):
            url = f"{server.url}/v1/objects/bases?alphabet=ACGT"
            httpx.put(url, content=bases.lower() + b"\n", timeout=600).raise_for_status()
        with _measured(server, "push, unchanged"):
            client.push("bases", bases, alphabet="ACGT")
        with _measured(server, "pull"):
            print(client.sync("bases", bases[:5000] + bases[5001:]).method)
        with _measured(server, "64 edits"):
            client.message("bases", edits=64)
        with _measured(server, "the largest budget"):
            client.message("bases", places=10_000, new_bytes=4 * _MIB)


def files(count: int = 10_000) -> None:
    """Push a tree of small files, push it again unchanged, and pull it to two folders."""
    with running_server() as server, Client(server.url) as client:
        tree = write_tree(server.scratch / "tree", count)
        os.sync()
        for label in ("push", "push, unchanged"):
            with _measured(server, label):
                client.push("tree", tree)
        for label in ("pull", "pull elsewhere"):
            with _measured(server, label):
                client.pull("tree", server.scratch / label)
