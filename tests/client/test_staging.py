"""Uploads in parts, through links and proxies that fail."""

import shutil

import pytest

from tests.client.dropping import CUT, fail_once, is_far, link, noise, set_up
from tests.harness.faults.drops import MOST, persist
from tests.harness.faults.link import Link
from tests.server.support import wait_until
from vtsync import FormatError, NetworkError

__all__ = ["is_far", "link", "set_up"]  # fixtures


@pytest.mark.parametrize("fate", ["damaged", "freed"])
def test_a_push_gets_past_parts_that_are_not_as_it_left_them(set_up, server, link, fate):
    transfer = set_up("push")
    fail_once(link, transfer.run)
    first = min(server.store.glob("parts/*"))
    first.write_bytes(bytes(first.stat().st_size)) if fate == "damaged" else first.unlink()
    assert persist(link, transfer) == 1 and transfer.has_arrived()


@pytest.mark.parametrize("are_freed", [False, True])
def test_a_tree_push_trusts_what_it_sent_earlier_until_the_server_objects(
    set_up, server, client, relay, are_freed
):
    def cut_the_listing(exchange):
        if "/objects/" in exchange.target and exchange.body:
            raise EOFError
        exchange.forward()

    transfer, relay.handle = set_up("push_tree", size=100_000), cut_the_listing
    with pytest.raises(NetworkError):
        transfer.run(client)
    if are_freed:
        shutil.rmtree(server.store / "versions")
    relay.handle = lambda exchange: exchange.forward()
    assert (transfer.run(client).bytes_sent > 100_000) == are_freed and transfer.has_arrived()


def test_a_lost_confirmation_does_not_cost_the_upload(set_up, client, relay):
    def lose_it(exchange):
        if b"Staged-Body" in exchange.head and b"pending" not in exchange.head:
            relay.handle = lambda each: each.forward()
            return exchange.cut()
        return exchange.forward()

    relay.handle = lose_it
    transfer = set_up("push")
    assert transfer.run(client).bytes_sent < 510_000 and transfer.has_arrived()
    assert relay.handle is not lose_it


def test_a_link_that_carries_less_than_a_small_push(set_up, link):
    link.allowance, transfer = lambda: 20_000, set_up("push", size=50_000)
    assert persist(link, transfer, retries=1) == 1 and transfer.has_arrived()


@pytest.mark.parametrize("kind", ["push", "push_text"])
@pytest.mark.parametrize("is_cut", [False, True])
def test_a_huge_body_on_a_quick_link_is_not_staged_whole(
    set_up, client, relay, monkeypatch, kind, is_cut
):
    def cut_the_rest(exchange):
        if is_cut and b"Staged-Body" in exchange.head and exchange.body:
            raise EOFError
        exchange.forward()

    monkeypatch.setattr("vtsync._remote.part_sizes.HUGE_SIZE", 1)
    monkeypatch.setattr("vtsync._remote.part_sizes.QUICK_RATE", 1)
    monkeypatch.setattr("vtsync._remote.wire_body.SMALL_BODY_SIZE", 1)
    relay.handle, transfer = cut_the_rest, set_up(kind)
    transfer.run(client)
    staged = sum(len(each.body) for each in relay.seen if "/uploads/" in each.target)
    assert transfer.has_arrived() and (staged >= 500_000 if is_cut else 0 < staged < 100_000)


def test_a_batch_that_cannot_be_staged_is_split(set_up, relay):
    def without_staging(exchange):
        exchange.head = exchange.head.replace(b"staged\r", b"unknown\r")
        exchange.forward()

    transfer, relay.handle = set_up("push_tree"), without_staging
    with Link(relay.url) as link:
        link.allowance = lambda: CUT
        assert persist(link, transfer, retries=1) == 1 and transfer.has_arrived()


def test_a_distant_server_gets_an_upload_in_three_requests_and_tidies_up_itself(
    set_up, client, relay, server, is_far, server_tuning
):
    is_far()
    server_tuning.parts_linger_seconds = 0
    transfer = set_up("push")
    transfer.run(client)
    of_upload = [each for each in relay.seen if b"Staged" in each.head or b"/uploads" in each.head]
    assert transfer.has_arrived() and len(of_upload) == 3
    wait_until(lambda: not list(server.store.glob("parts/*")))


@pytest.mark.parametrize(
    "trouble", ["cuts", "no retry", pytest.param("stalls", marks=pytest.mark.extended)]
)
def test_a_distant_server_keeps_what_arrived_of_a_part(set_up, link, is_far, trouble):
    is_far()
    transfer = set_up("push", size=1_000_000)
    link.allowance, link.stalls = lambda: 700_000, trouble == "stalls"
    persist(link, transfer, retries=int(trouble != "no retry"), timeout=0.5 if link.stalls else 60)
    assert transfer.has_arrived() and link.failures and link.carried < MOST * 1_000_000


def test_a_distant_proxy_that_buffers_requests_loses_only_the_first(set_up, relay, is_far):
    is_far()
    transfer = set_up("push", size=1_000_000)
    with Link(relay.url) as link:
        link.allowance = lambda: CUT
        persist(link, transfer, retries=0)
    assert transfer.has_arrived() and link.carried < CUT + MOST * 1_000_000


@pytest.mark.extended
def test_a_distant_part_that_is_lost_whole_is_a_small_share(set_up, relay, is_far, monkeypatch):
    is_far(0.2)
    monkeypatch.setattr("vtsync._remote.uploads._SETTLING_SECONDS", 0)
    transfer = set_up("push", size=2_000_000)
    with Link(relay.url) as link:
        link.allowance = lambda: 990_000
        persist(link, transfer)
    assert transfer.has_arrived() and link.failures and link.carried < MOST * 2_000_000


def test_a_refusal_that_a_proxy_calls_a_success_confirms_nothing(client, relay):
    relay.handle = lambda exchange: exchange.reply(exchange.true_body())
    with pytest.raises(FormatError):
        client.push("it", noise(1, 2000))
