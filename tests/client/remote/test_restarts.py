"""An operation starts again after a damaged reply or a change on the server."""

import pytest
import zstandard

from tests.client.bad_links import spoil
from tests.harness.faults.samples import with_rewrites
from vtsync import FormatError


@pytest.mark.parametrize("where", ["/sync/", "/q/"])
def test_one_damaged_reply_does_not_cost_a_download(publisher, client, relay, rng, text, where):
    publisher.push("notes", text)
    spoiled = spoil(relay, lambda exchange: exchange.reply(exchange.true_body()[:20]), where)
    result = client.sync("notes", with_rewrites(rng, text, 12))
    assert (result.method, result.data) == ("cascade", text)
    assert spoiled


@pytest.mark.parametrize("freed", [False, True])
def test_an_object_replaced_in_mid_pull_gives_one_whole_version(
    publisher, client, relay, rng, text, freed
):
    def replace(exchange):
        publisher.push("notes", text + b"newer")
        return exchange.reply(status=404) if freed else exchange.forward()

    publisher.push("notes", text)
    spoiled = spoil(relay, replace, "/q/")
    result = client.sync("notes", with_rewrites(rng, text, 12))
    assert result.data == (text + b"newer" if freed else text)
    assert spoiled


def test_a_damaged_object_is_downloaded_twice_and_no_more(publisher, client, relay, text, tmp_path):
    publisher.push("notes", text)
    spoil(relay, lambda each: each.reply(zstandard.compress(text[::-1])), "/versions/", times=99)
    with pytest.raises(FormatError, match="vtsync-server verify"):
        client.pull("notes")
    assert len(relay.seen) == 4 and not list(tmp_path.iterdir())
