"""An upload's body gives the same bytes, whichever parts of it are asked for."""

import pytest
import zstandard

from vtsync._remote.upload_body import UploadBody
from vtsync_codec.base.source import MemorySource


@pytest.mark.parametrize("kind", ["as it is", "compressed at once", "compressed as it goes"])
def test_parts_in_any_order_are_those_of_the_whole(tuning, rng, kind):
    content = rng.randbytes(2_500_000)
    if kind != "as it is":
        content = content.translate(b"ACGT" * 64)
    if kind == "compressed as it goes":
        tuning.small_upload_size = 0
    body = UploadBody(MemorySource(content), None, tuning)
    assert body.is_compressed == (kind != "as it is")
    assert body.is_size_exact == (kind != "compressed as it goes")

    whole = b"".join(body.stream(0))
    assert (zstandard.decompress(whole) if body.is_compressed else whole) == content
    for start in (500_000, 500_000, 500_100, 0, len(whole) + 9, len(whole) - 9):
        assert body.part(start, 70_000) == whole[start : start + 70_000]
