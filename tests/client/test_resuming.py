"""Every transfer gets through a link that keeps failing, for little more than on a good one."""

import os
import time
from functools import partial
from hashlib import sha256
from pathlib import Path
from random import Random

import pytest
import zstandard

from tests.client.dropping import CUT, fail_once, is_far, link, noise, set_up
from tests.harness.faults.drops import MOST, persist
from tests.harness.faults.link import Link
from tests.harness.faults.relay import Relay
from tests.harness.faults.samples import prose
from tests.harness.faults.transfers import TRANSFERS
from vtsync import Client, FormatError
from vtsync._core.defaults import cache_folder
from vtsync._http import kept
from vtsync._http.calls import Call
from vtsync._remote import downloads
from vtsync._remote.reads import ask_version
from vtsync_codec.protocol.wire.asks import BytesAsk
from vtsync_codec.protocol.wire.query import pack_query

__all__ = ["is_far", "link", "set_up"]  # fixtures


def kept_files():
    return list(cache_folder().glob("replies-*/*/*"))


@pytest.fixture(autouse=True)
def quick_compression(server_tuning):
    server_tuning.download_levels = [(0, 3)]


_QUICK = ("download", "in_memory", "cascade", "message", "push_text")


@pytest.mark.parametrize(
    "kind", [k if k in _QUICK else pytest.param(k, marks=pytest.mark.extended) for k in TRANSFERS]
)
def test_cuts_cost_little_within_a_command_and_across_commands(set_up, server, start_server, kind):
    costs = []
    # Each connection goes to the other replica.
    replicas = server.url, start_server(server.store).url
    for seed, allowance, retries in ((100, float("inf"), 0), (200, CUT, 1), (300, CUT, 0)):
        transfer = set_up(kind, seed)
        with Link(*replicas) as link:
            link.allowance = lambda allowance=allowance: allowance
            commands = persist(link, transfer, retries=retries)
        assert transfer.has_arrived() and not kept_files()
        assert (link.failures > 2, commands > 2) == (seed > 100, seed == 300)
        costs.append(link.carried)
    assert max(costs) <= MOST * costs[0]
    assert not list(server.store.glob("parts/*"))


@pytest.mark.parametrize("kind", ["download", "push"])
def test_a_stall_is_a_cut_that_takes_longer(set_up, link, kind):
    transfer = set_up(kind)
    link.stalls, link.allowance = True, lambda: 300_000
    assert persist(link, transfer, timeout=1) == 1
    assert transfer.has_arrived() and link.failures == 1 and link.carried < MOST * 500_000


@pytest.mark.parametrize(("retries", "is_streamed"), [(0, True), (1, True), (0, False)])
def test_a_long_download_goes_in_legs_only_if_it_is_streamed(
    set_up, relay, monkeypatch, server_tuning, retries, is_streamed
):
    server_tuning.max_stored_download_size = 0
    if is_streamed:
        server_tuning.max_cached_download_size = 1000
    server_tuning.range_portion_size = 150_000
    monkeypatch.setattr(downloads, "LONG_LEG", 1_000_000)
    transfer = set_up("download", size=2_200_000)
    with Link(relay.url) as link:
        link.allowance = lambda: 2 * CUT
        persist(link, transfer, retries=retries)
    assert any("/from/" in exchange.target for exchange in relay.seen) == is_streamed
    assert transfer.has_arrived() and link.carried < MOST * 2_200_000


def test_a_streamed_download_keeps_only_its_start(publisher, monkeypatch, server_tuning):
    server_tuning.max_cached_download_size = 1000
    monkeypatch.setattr(downloads, "LONG_LEG", 200_000)
    publisher.push("it", noise(1, 3_000_000))
    sizes = []
    publisher.pull("it", progress=lambda _: sizes.extend(f.stat().st_size for f in kept_files()))
    assert 0 < max(sizes) < 500_000


def without_ranges(exchange):
    exchange.head = exchange.head.replace(b"\nRange:", b"\nIgnored:")
    exchange.forward()


@pytest.mark.parametrize(
    ("kind", "allowances"), [("download", [300_000] * 9), ("cascade", [CUT] * 99)]
)
def test_a_proxy_that_ignores_range(set_up, relay, kind, allowances):
    transfer = set_up(kind)
    relay.handle = without_ranges
    with Link(relay.url) as link:
        link.allowance = partial(next, iter(allowances), float("inf"))
        assert persist(link, transfer) == 1
    assert transfer.has_arrived() and any(b"Ignored:" in exchange.head for exchange in relay.seen)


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


@pytest.mark.parametrize("kind", ["download", "cascade", "tree", "message"])
def test_a_damaged_kept_reply_costs_only_bytes(set_up, link, kind):
    transfer = set_up(kind)
    fail_once(link, transfer.run)
    with max(kept_files(), key=os.path.getsize).open("r+b") as file:
        file.seek(5000)
        file.write(bytes(100))
    assert persist(link, transfer) == 1 and transfer.has_arrived() and not kept_files()


def test_a_cache_that_cannot_be_written_is_done_without(set_up, link, monkeypatch):
    Path("a-file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("a-file").absolute()))
    transfer = set_up("cascade")
    link.allowance = lambda: CUT
    assert persist(link, transfer) == 1 and transfer.has_arrived()


def test_a_look_at_the_name_leaves_its_progress_alone(publisher, set_up, link):
    fail_once(link, set_up("download").run)
    before = kept_files()
    publisher.info("transfer-1")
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


def test_a_long_query_is_sent_once_more_to_each_replica(
    publisher, server, start_server, monkeypatch
):
    monkeypatch.setattr("vtsync._http.replies._WORTH_LEAVING_OUT", 1)
    publisher.push("it", content := noise(1, 600_000))
    query = pack_query([BytesAsk([(0, 600_000)], (0, 600_000), 1)], 600_000, 1)
    with (
        Relay(server.url) as first,
        Relay(start_server(server.store).url) as second,
        Link(first.url, second.url) as link,
        Client(link.url, retries=1) as client,
    ):
        link.allowance = lambda: CUT
        answer = client._run(None, ask_version, sha256(content).digest(), query, 10**6)
    assert content[-999:] in answer and link.failures >= 6
    assert [sum(bool(each.body) for each in relay.seen) for relay in (first, second)] == [2, 1]
