"""Which view suits some content, and the proof that it folds back."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import IO

from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Source
from vtsync_codec.base.spool import NewSpool, at_most
from vtsync_codec.views.view import View, fold, likely_view, unfold

# Less than this is sent whole for about what the requests of a sync would cost.
MIN_FOLDED_SIZE = 2 << 10


def choose_view(content: Source) -> View | None:
    """From samples, so the content may still turn out not to unfold."""
    return likely_view(content) if content.size >= MIN_FOLDED_SIZE else None


@contextmanager
def proven_plain_form(
    view: View,
    content: Source,
    spool: IO[bytes],
    new_spool: NewSpool = TemporaryFile,
    keep_folded: Sequence[int] = (),
) -> Iterator[Source | None]:
    """The plain form, in the spool. None if nothing unfolds, or it does not fold back."""
    with unfold(view, content, spool, new_spool=new_spool, keep_folded=keep_folded) as unfolded:
        plain = unfolded.plain
        is_sound = unfolded.pays and _folded_digest(view, plain, content.size) == content.sha256()
        yield plain if is_sound else None


def _folded_digest(view: View, plain: Source, size: int) -> bytes | None:
    hasher = hashlib.sha256()
    try:
        for chunk in at_most(size, fold(view, plain)):
            hasher.update(chunk)
    except FormatError:
        return None
    return hasher.digest()
