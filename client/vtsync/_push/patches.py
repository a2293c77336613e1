"""A push as a patch, though the pusher has only the new content.

The pusher runs the cascade against the server's version, with its own content as the copy. That
shows which stretches the server has. The server checks the SHA-256 of what the patch makes, so a
false match or a base that has gone costs only a further try.
"""

from collections.abc import Iterable
from contextlib import closing
from tempfile import TemporaryFile

from vtsync._core.errors import NotFoundError, ServerError
from vtsync._http.session import Session
from vtsync._remote import writes
from vtsync_codec.base.errors import FormatError, LimitError
from vtsync_codec.base.source import Source
from vtsync_codec.base.spool import Spooled
from vtsync_codec.protocol.repair.attempt import Send
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.patch_address import PatchAddress

# Less than this is sent whole for about what the requests of a patch would cost.
MIN_PATCHED_SIZE = 2 << 10

# The result is wrong, the base has gone, or the patch is over a limit.
_REFUSALS = (400, 404, 409, 422)


def push_patch(
    session: Session, address: PatchAddress, base: Opening, send: Send, content: Source
) -> bool:
    """`send` queries the base's plain form. False if the content must go whole."""
    from vtsync_codec.protocol.delta.upload import patches_for_upload  # loads numpy

    tracker = session.tracker
    on_progress = tracker.meter("reading", content.size).reach
    try:
        with closing(
            patches_for_upload(base, content, send, TemporaryFile, tracker.note, on_progress)
        ) as tries:
            return any(send_patch(session, address, patch, content.size) for patch in tries)
    except (FormatError, LimitError, NotFoundError, OSError) as error:
        tracker.note(f"Sending the content whole after: {error}")
        return False


def send_patch(session: Session, address: PatchAddress, patch: Iterable[bytes], size: int) -> bool:
    """Whether it made the right content, which has this size."""
    with TemporaryFile() as spool:
        packed = Spooled(spool, patch)
        session.tracker.note(f"Sending a patch of {packed.size:,} bytes.")
        try:
            writes.put_patch(
                session, address, packed, size, session.tracker.meter("uploading", packed.size)
            )
        except ServerError as error:
            if error.status not in _REFUSALS:
                raise
            session.tracker.note(f"The server refused the patch: {error}")
            return False
    return True
