"""What a caller may pass as content and as a name, and what is refused."""

import io
from pathlib import Path

import httpx
import numpy as np
import pytest

from vtsync import (
    AsyncClient,
    Client,
    InputError,
    LimitError,
    NotFoundError,
    publish,
)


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


def test_sync_holds_no_more_than_its_limit(publisher, text):
    publisher.push("notes", text)
    with pytest.raises(LimitError, match="max_size"):
        publisher.sync("notes", max_size=1000)


def test_wrong_arguments_are_input_errors(small_tree, publisher):
    for mistake in (
        lambda: publisher.push(b"content", "name"),
        lambda: publisher.push(Path("source"), "name"),
        lambda: publisher.push("name", b"01", alphabet=2),
        lambda: publisher.push("name", None),
        lambda: publisher.push("name", Path("source"), exclude=[1]),
        lambda: publisher.push("name", Path("source"), exclude=5),
        lambda: publish(Path("source"), "public", exclude=Path("css")),
        lambda: publisher.message("site/a b", edits=1, params={"layers": [2]}),
        lambda: Client(http_client="http://127.0.0.1"),
        lambda: Client(http_client=httpx.AsyncClient()),
        lambda: AsyncClient(http_client=httpx.Client()),
        lambda: publisher.push("name", [[0], [0, 1]]),
        lambda: publisher.push("name", b"content", progress=True),
        lambda: publisher.pull(Path("out"), "site"),
        lambda: publisher.pull("site", "", delete=True),
        lambda: publisher.pull("site/a b", b"stale"),
        lambda: publisher.pull("site/a b", io.StringIO()),
        lambda: publisher.pull("site", max_delete="3"),
        lambda: publisher.pull("http://127.0.0.1/site"),
        lambda: publisher.sync(b"stale", "site"),
        lambda: publisher.sync("site/a b", max_size=None),
        lambda: publisher.delete(None),
    ):
        with pytest.raises(InputError):
            mistake()


def test_a_path_given_as_text_is_warned_of(small_tree, publisher, caplog):
    publisher.push("bits", "0110", alphabet="01")
    publisher.sync("bits", "010")
    publisher.sync("site/a b", "two\nlines")
    assert not caplog.messages
    publisher.pull("site/a b", "out", stale="old")
    assert "Path('old')" in caplog.text


def test_an_empty_destination_is_the_working_folder(small_tree, publisher):
    publisher.push("note", b"text")
    assert publisher.pull("note", "").path.read_bytes() == Path("note").read_bytes() == b"text"
