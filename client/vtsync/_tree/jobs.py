"""The work on a tree's files is divided into jobs, which run side by side."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed

from vtsync._core.tracker import Tracker
from vtsync_codec.base.source import Source
from vtsync_codec.views.view import likely_view

# A bundle has no view, so an archive is worth a job of its own from this size on.
LARGE_ARCHIVE_SIZE = 16 << 10
# This many keep a slow link busy between round trips, with a bounded number of buffers.
_JOBS_AT_ONCE = 4


def needs_unfolding(content: Source) -> bool:
    return (view := likely_view(content)) is not None and not view.is_identity


def overlap(tracker: Tracker, jobs: Iterable[Callable[[], object]]) -> None:
    """Run the jobs side by side. After a failure, those that have started may finish."""
    pool = ThreadPoolExecutor(_JOBS_AT_ONCE)
    try:
        for future in as_completed([pool.submit(job) for job in jobs]):
            future.result()
    except (KeyboardInterrupt, SystemExit):
        tracker.cancel()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
