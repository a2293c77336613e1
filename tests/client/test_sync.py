"""Which method runs, what it costs, and what content may be."""

import io
from pathlib import Path

import numpy as np
import pytest

import vtsync
from tests.harness.faults.samples import with_rewrites, with_slips
from vtsync import InputError, LimitError, NotFoundError
from vtsync_codec import Params, ReedSolomon, decode, repair

COPIES = {
    "current": lambda rng, text: text,
    "multilayer": lambda rng, text: with_slips(rng, text, 3),
    "cascade": lambda rng, text: with_rewrites(rng, text, 12),
    "full": lambda rng, text: rng.randbytes(50_000),
}


@pytest.mark.parametrize("method", COPIES)
def test_each_method_runs_and_counts_what_the_wire_carries(
    publisher, client, relay, rng, text, method
):
    publisher.push("notes", text)
    result = client.sync("notes", COPIES[method](rng, text))
    assert (result.method, result.data) == (method, text)
    assert (result.bytes_sent, result.bytes_received) == (relay.bytes_up, relay.bytes_down)
    assert (result.requests, relay.connections) == (len(relay.seen), 1)
    most = {"current": 250, "multilayer": 1_000, "cascade": 6_000, "full": len(text) // 2}
    assert relay.bytes_up + relay.bytes_down <= most[method]
    assert result.requests == 1 or method in ("cascade", "full")
    assert sum(stop - start for start, stop, _ in result.regions) == len(text)


def test_a_pull_sends_no_header_that_it_does_not_need(publisher, client, relay, rng, text):
    publisher.push("notes", text)
    client.sync("notes", with_rewrites(rng, text, 12))
    lines = [line for exchange in relay.seen for line in exchange.head.splitlines()[1:-1]]
    assert {line.partition(b":")[0] for line in lines} == {b"Host", b"Content-Length"}


def test_a_push_compresses_only_what_shrinks(client, relay, rng, text):
    for content, most in ((text, len(text) * 0.6), (rng.randbytes(50_000), 50_600)):
        relay.reset()
        result = client.push(name := f"of {most}", content)
        assert (result.bytes_sent, result.bytes_received) == (relay.bytes_up, relay.bytes_down)
        assert result.bytes_sent < most
        assert (b"Content-Encoding" in relay.seen[-1].head) == (content is text)
        assert client.sync(name).data == content


def test_a_push_skips_content_that_the_server_has(client, text):
    client.push("first", text)
    result = client.push("second", text)
    assert (result.method, result.requests) == ("current", 1)
    assert client.sync("second").data == text


@pytest.mark.parametrize("new", [b"", b"x", b"xy" * 40])
@pytest.mark.parametrize("old", [None, b"", b"y", b"xy" * 4000])
def test_tiny_content_on_either_side(publisher, old, new):
    publisher.push("tiny", new)
    assert publisher.sync("tiny", old).data == new


def test_content_comes_in_many_forms(publisher):
    Path("file").write_bytes(b"\0\1\2")
    forms = [
        bytearray(b"\0\1\2"),
        memoryview(b"\0.\1.\2")[::2],
        Path("file"),
        io.BytesIO(b"\0\1\2"),
    ]
    for content in [*forms, [0, 1, 2], np.arange(3), np.arange(3, dtype=np.uint8)]:
        assert publisher.push("forms", content).sha256 == publisher.sync("forms", b"\0\1\2").sha256
        assert publisher.sync("forms").symbols.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "content", ["file", np.ones(3) / 2, [256], [-1], np.eye(2, dtype=int), None, io.StringIO("a")]
)
def test_content_that_could_be_misread_is_refused(publisher, content):
    with pytest.raises(InputError):
        publisher.push("forms", content)


@pytest.mark.parametrize("name", ["a b/ü%20#?+&.txt", "~/[bold]", "a;b=c\\d"])
def test_names_arrive_as_they_are(publisher, name):
    publisher.push(name, b"content")
    assert [info.name for info in publisher.objects()] == [name]
    assert publisher.sync(name).data == b"content"
    publisher.delete(name)
    with pytest.raises(NotFoundError):
        publisher.info(name)


def test_objects_are_listed_across_pages(publisher, client, relay):
    def in_pages_of_two(exchange):
        exchange.head = exchange.head.replace(b"?", b"?limit=2&", 1)
        exchange.forward()

    for name in ("a/1", "a/2", "a/3", "b"):
        publisher.push(name, name.encode())
    relay.handle = in_pages_of_two
    assert list(client.objects("a/")) == [publisher.info(f"a/{n}") for n in (1, 2, 3)]
    assert len(relay.seen) == 2


def test_a_sequence_syncs_from_typed_text_and_from_symbols(publisher, rng):
    symbols = rng.choices(range(4), k=20_000)
    letters = "".join("ACGT"[symbol] for symbol in symbols)
    publisher.push("gene", np.array(symbols), alphabet="ACGT")
    typed = "\r\n".join(letters[at : at + 60].lower() for at in range(2, len(letters), 60))
    for stale in (typed.encode("utf-16"), symbols[:700] + symbols[701:]):
        result = publisher.sync("gene", stale)
        assert (result.method, result.data) == ("multilayer", letters.encode())
        assert result.symbols.tolist() == symbols
    assert publisher.sync("gene", f" {letters}\n").method == "current"


def test_a_foreign_letter_is_reported_and_the_copy_is_kept(publisher):
    publisher.push("bits", "0101 1100", alphabet="01")
    Path("bits").write_text("0101\n1x00\n")
    with pytest.raises(InputError, match="bits: Line 2, column 2"):
        publisher.pull("bits")
    assert Path("bits").read_text() == "0101\n1x00\n"


def test_sync_holds_no_more_than_its_limit(publisher, text):
    publisher.push("notes", text)
    with pytest.raises(LimitError, match="max_size"):
        publisher.sync("notes", max_size=1000)


def test_messages_of_both_codes(publisher, rng, text):
    publisher.push("notes", text)
    cascade = publisher.message("notes", places=3, new_bytes=300)
    assert bytes(repair(with_rewrites(rng, text, 2), cascade)) == text
    assert bytes(repair(with_slips(rng, text, 2), publisher.message("notes", edits=2))) == text
    with pytest.raises(InputError):
        publisher.message("notes", edits=2, new_bytes=5)


def test_a_message_with_a_code_of_ones_own(publisher, rng):
    bits = rng.choices((0, 1), k=60)
    params = Params(layers=(5, 3), chunk_length=4, parity=ReedSolomon(checks=4))
    publisher.push("bits", bits, alphabet="01")
    message = publisher.message("bits", edits=4, params=params)
    assert (message.params, message.bit_length) == (params, 51)
    assert decode(bits[2:-2], message).match.tolist() == bits


def test_progress_rises_to_its_total(publisher, rng):
    content, reports = rng.randbytes(2_500_000), []
    publisher.push("large", content, progress=reports.append)
    publisher.pull("large", progress=reports.append)
    for stage in ("reading", "uploading", "writing"):
        done = [report.done for report in reports if report.stage == stage]
        assert len(done) > 1 and done == sorted(done) and done[-1] == len(content)


def test_the_public_names():
    errors = "Access Decode File FileChanged Format Input Limit Network NotFound Server Vtsync"
    errors = {f"{name}Error" for name in errors.split()}
    others = "AsyncClient Client Change ObjectInfo Progress PullResult Region Result SyncResult"
    added = "PublishResult PushResult VersionInfo publish"
    assert set(vtsync.__all__) == errors | {*others.split(), *added.split()}
    assert all(getattr(vtsync, name).__name__ == name for name in vtsync.__all__)
    assert all(issubclass(getattr(vtsync, name), vtsync.VtsyncError) for name in errors)
