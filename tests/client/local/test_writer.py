"""New content is hashed as it is written, on a second thread once it is large."""

from hashlib import sha256
from pathlib import Path

import pytest

from vtsync._local.writer import HashingWriter


@pytest.mark.parametrize("size", [1000, 20 << 20])
def test_only_content_with_the_right_digest_is_kept(rng, size):
    content = rng.randbytes(size)
    chunks = [content[at : at + 300_000] for at in range(0, size, 300_000)]
    with Path("file").open("w+b") as file:
        writer = HashingWriter(file, durable=True)
        assert not writer.complete([*chunks, b"more"], sha256(content).digest())
        assert Path("file").read_bytes() == b""
        assert writer.complete(chunks, sha256(content).digest())
    assert Path("file").read_bytes() == content
