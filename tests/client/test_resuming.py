"""Every transfer gets through a link that keeps failing, for little more than on a good one."""

import io
import os
import shutil
import time
from functools import partial
from pathlib import Path
from random import Random

import pytest
import zstandard

from benchmarks.faults.link import Link
from benchmarks.faults.samples import prose, read_files, write_files
from vtsync import Client, FormatError, NetworkError
from vtsync._defaults import cache_folder
from vtsync._http import downloads, kept
from vtsync._http.calls import Call

CUT = 100_000
MOST = 1.2


def noise(seed, size):
    return Random(seed).randbytes(size)


def half_compressible(seed, size):
    """Its zstd blocks are longer than a connection lasts, and none is of use before its end."""
    return noise(seed, size).translate(bytes(range(128)) * 2)


def files(seed, count, size):
    return {f"{n % 3}/{n}": noise(seed + n, size) for n in range(count)}


def kept_files():
    return list(cache_folder().glob("replies-*/*/*"))


def download(publisher, seed):
    publisher.push("it", content := half_compressible(seed, 700_000))
    return lambda client: client.pull("it", f"copy-{seed}"), lambda: read(f"copy-{seed}") == content


def to_a_stream(publisher, seed):
    publisher.push("it", content := half_compressible(seed, 700_000))
    stream = io.BytesIO()
    return lambda client: client.pull("it", stream), lambda: stream.getvalue() == content


def cascade(publisher, seed):
    old = noise(seed, 2_000_000)
    publisher.push("it", new := old[:500_000] + noise(seed + 9, 600_000) + old[1_100_000:])
    Path("copy").write_bytes(old)

    def pull(client):
        assert client.pull("it", "copy").method == "cascade"

    return pull, lambda: read("copy") == new


def tree(publisher, seed):
    write_files(Path(f"source-{seed}"), content := files(seed, 30, 20_000))
    publisher.push("it", Path(f"source-{seed}"))
    mirror = Path(f"mirror-{seed}")
    return lambda client: client.pull("it", mirror), lambda: read_files(mirror) == content


def message(publisher, seed):
    publisher.push("it", noise(seed, 1_000_000))
    found = []

    def fetch(client):
        found.append(client.message("it", places=4, new_bytes=300_000).pack())

    return fetch, lambda: found == [publisher.message("it", places=4, new_bytes=300_000).pack()]


def push(publisher, seed, make=noise, **options):
    name, content = f"it-{seed}", make(seed, 700_000)
    return (
        lambda client: client.push(name, content, **options),
        lambda: publisher.sync(name).data == content,
    )


def push_compressed(publisher, seed):
    return push(publisher, seed, half_compressible)


def push_sequence(publisher, seed):
    def bases(seed, size):
        return noise(seed, 2 * size).translate(b"ACGT" * 64)

    return push(publisher, seed, bases, alphabet="ACGT")


def push_tree(publisher, seed):
    content = files(seed, 20, 20_000) | {"large": noise(seed - 1, 1_100_000)}
    write_files(source := Path(f"source-{seed}"), content)

    def arrived():
        return read_files(publisher.pull(f"it-{seed}", f"mirror-{seed}").path) == content

    return lambda client: client.push(f"it-{seed}", source), arrived


def read(path):
    return Path(path).read_bytes()


def persist(link, transfer, **options):
    """Runs the command again and again, and gives how often that took."""
    for commands in range(1, 60):
        try:
            with Client(link.url, **options) as client:
                transfer(client)
            return commands
        except NetworkError:
            continue
    raise AssertionError("it never arrives")


def fail_once(link, transfer, after=CUT):
    link.allowance = lambda: after
    with Client(link.url, retries=0) as client, pytest.raises(NetworkError):
        transfer(client)
    link.allowance = lambda: float("inf")


@pytest.fixture
def link(server):
    with Link(server.url) as link:
        yield link


@pytest.mark.parametrize(
    "case",
    [
        download,
        to_a_stream,
        cascade,
        tree,
        message,
        push,
        push_compressed,
        push_sequence,
        push_tree,
    ],
)
def test_cuts_cost_little_within_a_command_and_across_commands(
    publisher, server, start_server, case
):
    costs = []
    # Each connection goes to the other replica.
    replicas = server.url, start_server(server.store).url
    for seed, allowance, retries in ((100, float("inf"), 0), (200, CUT, 1), (300, CUT, 0)):
        transfer, has_arrived = case(publisher, seed)
        with Link(*replicas) as link:
            link.allowance = lambda allowance=allowance: allowance
            commands = persist(link, transfer, retries=retries)
        assert has_arrived() and not kept_files()
        assert (link.failures > 2, commands > 2) == (seed > 100, seed == 300)
        costs.append(link.carried)
    assert max(costs) <= MOST * costs[0]
    assert not list(server.store.glob("parts/*"))


@pytest.mark.parametrize("case", [download, push])
def test_a_stall_is_a_cut_that_takes_longer(publisher, link, case):
    transfer, has_arrived = case(publisher, 1)
    if case is download:
        publisher.sync("it")  # so that the server has compressed it
    link.stalls, link.allowance = True, lambda: 300_000
    assert persist(link, transfer, timeout=0.5) == 1
    assert has_arrived() and link.failures == 2 and link.carried < MOST * 700_000


@pytest.mark.parametrize("retries", [0, 1])
def test_a_long_download_goes_in_legs(publisher, link, monkeypatch, retries):
    """It is streamed with no length, as one above 16 MiB is."""
    monkeypatch.setattr("vtsync_server._service.downloads._CACHED_SIZE", 1000)
    monkeypatch.setattr("vtsync_server._http.ranges._PORTION", 150_000)
    monkeypatch.setattr(downloads, "LONG_LEG", 1_000_000)
    publisher.push("it", content := half_compressible(1, 2_500_000))
    link.allowance = lambda: 2 * CUT
    persist(link, lambda client: client.pull("it"), retries=retries)
    assert read("it") == content and link.carried < MOST * len(content) * 7 / 8


def test_a_good_download_keeps_only_its_start(publisher, monkeypatch):
    monkeypatch.setattr(downloads, "LONG_LEG", 200_000)
    publisher.push("it", noise(1, 3_000_000))
    sizes = []
    publisher.pull("it", progress=lambda _: sizes.extend(f.stat().st_size for f in kept_files()))
    assert 0 < max(sizes) < 500_000


def without_ranges(exchange):
    exchange.head = exchange.head.replace(b"\nRange:", b"\nIgnored:")
    exchange.forward()


@pytest.mark.parametrize(("case", "allowances"), [(download, [300_000] * 9), (cascade, [CUT])])
def test_a_proxy_that_ignores_range(publisher, relay, case, allowances):
    transfer, has_arrived = case(publisher, 1)
    relay.handle = without_ranges
    with Link(relay.url) as link:
        link.allowance = partial(next, iter(allowances), float("inf"))
        assert persist(link, transfer) == 1
    assert has_arrived() and any(b"Ignored:" in exchange.head for exchange in relay.seen)


@pytest.mark.parametrize("ignores_range", [False, True])
def test_a_span_of_a_reply(publisher, client, relay, ignores_range):
    publisher.push("it", content := noise(1, 300_000))
    relay.handle = without_ranges if ignores_range else relay.handle

    def read_span(session, span):
        return b"".join(session.read(Call("GET", "/v1/objects/it"), 200_000, span))

    for start, stop in ((0, 5), (70_000, 200_000), (299_990, 400_000), (9, 9)):
        assert client._run(None, read_span, (start, stop)) == content[start:stop]
    with pytest.raises(FormatError, match="longer than"):
        client._run(None, read_span, (0, 200_001))


def test_a_replica_that_compresses_otherwise_is_not_spliced_in(publisher, client, relay):
    publisher.push("it", content := prose(Random(1), 600_000))

    def first_otherwise(exchange):
        if "/versions/" in exchange.target:
            relay.handle = lambda each: each.forward()
            body = zstandard.compress(content, 1)
            exchange.send(b"HTTP/1.1 200 OK\r\ncontent-length: %d\r\n\r\n" % len(body) + body[:CUT])
            raise EOFError
        exchange.forward()

    relay.handle = first_otherwise
    result = client.sync("it")
    assert result.data == content and any("has changed" in step for step in result.steps)
    assert not any("Starting again" in step for step in result.steps)


@pytest.mark.parametrize("ignores_range", [False, True])
def test_a_reply_by_name_that_changed_at_its_start_is_not_spliced(publisher, relay, ignores_range):
    def fetch(client):
        return client._run(
            None, lambda session: session.fetch(Call("GET", "/v1/objects/it"), 10**6)
        )

    relay.handle = without_ranges if ignores_range else relay.handle
    publisher.push("it", b"old" + noise(1, 300_000))
    with Link(relay.url) as link, Client(link.url) as client:
        fail_once(link, fetch)
        assert kept_files()
        # From another cache, since a push that ends well clears up after its name.
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("XDG_CACHE_HOME", str(Path("other").absolute()))
            publisher.push("it", new := b"new" + noise(1, 300_000))
        assert kept_files() and fetch(client) == new


@pytest.mark.parametrize("case", [download, cascade, tree, message])
def test_a_damaged_kept_reply_costs_only_bytes(publisher, link, case):
    transfer, has_arrived = case(publisher, 1)
    fail_once(link, transfer)
    with max(kept_files(), key=os.path.getsize).open("r+b") as file:
        file.seek(5000)
        file.write(bytes(100))
    assert persist(link, transfer) == 1 and has_arrived() and not kept_files()


def test_a_cache_that_cannot_be_written_is_done_without(publisher, link, monkeypatch):
    Path("a-file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("a-file").absolute()))
    transfer, has_arrived = cascade(publisher, 1)
    link.allowance = lambda: CUT
    assert persist(link, transfer) == 1 and has_arrived()


def test_a_look_at_the_name_leaves_its_progress_alone(publisher, link):
    fail_once(link, download(publisher, 1)[0])
    before = kept_files()
    publisher.info("it")
    assert before and kept_files() == before
    assert not (cache_folder() / "replies-1").stat().st_mode & 0o077


def test_kept_replies_expire_and_are_bounded(publisher, link, monkeypatch):
    monkeypatch.setattr(kept, "MAX_KEPT_SIZE", 1_500_000)
    sizes = []
    for number in range(4):
        publisher.push(f"it-{number}", noise(number, 1_300_000))
        fail_once(link, lambda client, number=number: client.sync(f"it-{number}"), 1_200_000)
        sizes.append(len(kept_files()))
    assert sizes == [1, 2, 2, 2]
    long_ago = time.time() - kept.KEEP_SECONDS - 60
    for path in cache_folder().rglob("*"):
        os.utime(path, (long_ago, long_ago))
    publisher.sync("it-0")
    assert not kept_files()


@pytest.mark.parametrize("fate", ["damaged", "freed"])
def test_a_push_gets_past_parts_that_are_not_as_it_left_them(publisher, server, link, fate):
    transfer, has_arrived = push(publisher, 1)
    fail_once(link, transfer)
    first = min(server.store.glob("parts/*"))
    first.write_bytes(bytes(first.stat().st_size)) if fate == "damaged" else first.unlink()
    assert persist(link, transfer) == 1 and has_arrived()


def test_a_tree_push_gets_past_files_that_were_freed_since(publisher, server, link):
    transfer, has_arrived = push_tree(publisher, 1)
    fail_once(link, transfer, 800_000)
    assert list(server.store.glob("versions/*"))
    shutil.rmtree(server.store / "versions")
    assert persist(link, transfer) == 1 and has_arrived()


def test_a_lost_confirmation_does_not_cost_the_upload(publisher, client, relay):
    def lose_it(exchange):
        if b"Staged-Body" in exchange.head and b"pending" not in exchange.head:
            relay.handle = lambda each: each.forward()
            return exchange.cut()
        return exchange.forward()

    relay.handle = lose_it
    transfer, has_arrived = push(publisher, 1)
    assert transfer(client).bytes_sent < 710_000 and has_arrived()
    assert relay.handle is not lose_it


def test_a_link_that_carries_less_than_a_small_push(publisher, link):
    link.allowance = lambda: 20_000
    assert persist(link, lambda client: client.push("it", noise(1, 50_000)), retries=1) == 1
    assert publisher.sync("it").data == noise(1, 50_000)
