"""Fuzz targets for views: any bytes as an archive, and any bytes as a plain form."""

import gzip
from io import BytesIO
from itertools import islice
from pathlib import Path

from vtsync_codec import VtsyncError
from vtsync_codec.base.source import MemorySource
from vtsync_codec.views.view import View, fold, likely_view, unfold

_GOLDEN = Path(__file__).parents[2] / "golden" / "views"
_MOST_CHUNKS = 20
# Content of up to this size folds within so many chunks.
_MOST_COMPARED = 1 << 16


def round_trip(data: bytes) -> None:
    """Unfolding takes any bytes, and its result always folds."""
    likely_view(MemorySource(data))
    try:
        assert folded(_plain_form(data)) == data or len(data) > _MOST_COMPARED
    except VtsyncError as error:
        raise AssertionError from error


def folded(data: bytes) -> bytes:
    """A plain form says how it folds, so this serves FASTA too."""
    return b"".join(islice(fold(View.DEFLATE, MemorySource(data)), _MOST_CHUNKS))


def archive_examples() -> list[bytes]:
    nested, records = ((_GOLDEN / name).read_bytes() for name in ("nested.bin", "records.fa"))
    return [nested, records, gzip.decompress(nested)]


def plain_form_examples() -> list[bytes]:
    return [_plain_form(each) for each in archive_examples()]


def _plain_form(data: bytes) -> bytes:
    view = View.FASTA if data.startswith(b">") else View.DEFLATE
    with unfold(view, MemorySource(data), BytesIO()) as unfolded:
        return bytes(unfolded.plain)
