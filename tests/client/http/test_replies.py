"""A reply is continued after a cut, is never spliced, and has a limit."""

from functools import partial
from hashlib import sha256
from pathlib import Path

import pytest

from tests.client.bad_links import (
    CUT,
    cached_files,
    fail_once,
    near_server,
    noise,
    quick_compression,
    set_up,
    spoil,
    without_ranges,
)
from tests.harness.faults.drops import persist
from tests.harness.faults.link import Link
from tests.harness.faults.relay import Relay
from tests.harness.faults.spoilers import ENDLESS_FRAME
from vtsync import Client, FormatError
from vtsync._http.calls import Call
from vtsync._remote.server import ServerRemote
from vtsync_codec.protocol.wire.asks import BytesAsk
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.query import pack_query

__all__ = ["near_server", "quick_compression", "set_up"]  # fixtures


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
        assert cached_files()
        # The push gets another cache, since a push that ends well clears up after its name.
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("XDG_CACHE_HOME", str(Path("other").absolute()))
            publisher.push("it", new := b"new" + noise(1, 300_000))
        assert cached_files() and fetch(client) == new


def test_a_long_query_is_sent_once_more_to_each_replica(publisher, server, start_server, tuning):
    tuning.min_omitted_query_size = 1
    publisher.push("it", content := noise(1, 600_000))
    query = pack_query([BytesAsk([(0, 600_000)], (0, 600_000), 1)], 600_000, 1)
    with (
        Relay(server.url) as first,
        Relay(start_server(server.store).url) as second,
        Link(first.url, second.url) as link,
        Client(link.url, retries=1) as client,
    ):
        link.allowance = lambda: CUT
        version = Opening(sha256(content).digest(), len(content))
        answer = client._run(None, lambda s: ServerRemote(s, version).query(version, query, 10**6))
    assert content[-999:] in answer and link.failures >= 6
    assert [sum(bool(each.body) for each in relay.seen) for relay in (first, second)] == [2, 1]


@pytest.mark.parametrize("where", ["/sync/", "/versions/"])
@pytest.mark.parametrize("flood", [ENDLESS_FRAME, (ENDLESS_FRAME[0], bytes(30_000))])
def test_a_reply_without_end_is_refused(publisher, client, relay, text, where, flood):
    publisher.push("notes", text)
    spoiled = spoil(relay, lambda exchange: exchange.flood(*flood), where, times=99)
    written = []
    with pytest.raises(FormatError):
        client.sync("notes", progress=written.append)
    assert len(relay.seen) <= 8 and len(written) <= 8
    assert spoiled
