"""The work on a tree's files is divided into jobs. An archive may be one by itself."""

from vtsync_codec.base.source import Source
from vtsync_codec.views.view import likely_view

# A bundle has no view, so an archive is worth a job of its own from this size on.
LARGE_ARCHIVE_SIZE = 16 << 10


def needs_unfolding(content: Source) -> bool:
    return (view := likely_view(content)) is not None and not view.is_identity
