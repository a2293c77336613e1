"""The requests of one operation, each carried through to the end of its reply."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

from vtsync._core.errors import NotFoundError
from vtsync._core.tracker import Tracker
from vtsync._http.calls import MAX_NOTICE_SIZE, Call, Caller
from vtsync._http.endpoint import Endpoint
from vtsync._http.kept import KeptReplies, KeptReply, key_of
from vtsync._http.replies import Reply, ReplyChangedError
from vtsync._http.transport import Transport
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Span

__all__ = ["MAX_NOTICE_SIZE", "Call", "Session"]

# A kept reply may be out of date, and the next may be overtaken by a push.
_MAX_CHANGES = 2
# From this round trip on, a dozen more of them would be felt.
FAR_SECONDS = 0.05


class Session(Caller):
    """Inside `with`, replies are kept on disk for the case that the operation fails."""

    def __init__(self, endpoint: Endpoint, transport: Transport, tracker: Tracker) -> None:
        super().__init__(endpoint, transport, tracker)
        self.kept = KeptReplies()
        # What its uploads have learnt of the server, and of how long the link lasts.
        self.can_stage = True
        self.carried_before_cut: int | None = None

    def __enter__(self) -> Self:
        if not self.endpoint.folder:
            self.kept.enable()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        # A kept reply may be the damage, or a host's page in place of a missing file.
        if error is None or isinstance(error, FormatError | NotFoundError):
            self.kept.drop()

    @property
    def is_far(self) -> bool:
        return self.quickest_reply >= FAR_SECONDS

    def fetch(self, call: Call, limit: int, kept: KeptReply | None = None) -> bytes:
        """The whole body of the reply."""
        kept = kept or self.kept.open(call, key_of(call))
        for _ in range(_MAX_CHANGES):
            try:
                return b"".join(Reply(self, call, limit, kept).pieces())
            except ReplyChangedError:
                self.tracker.note(
                    "The reply has changed since its start arrived. Fetching it anew."
                )
        return b"".join(Reply(self, call, limit, kept).pieces())

    def read(
        self, call: Call, limit: int, span: Span | None = None, *, skip: bool = True
    ) -> Iterator[bytes]:
        """The body of a reply that its request fixes, or a span of it, as it arrives.

        A host that ignores Range is read from the start. Without `skip` that is an error instead.
        """
        if span is None or span[0] < span[1]:
            call = replace(call, is_immutable=True)
            kept = self.kept.open(call, key_of(call, span))
            yield from Reply(self, call, limit, kept, span).pieces(skip=skip)

    def has_begun(self, call: Call, span: Span | None = None) -> bool:
        """Whether an earlier command has left bytes for this `read`."""
        return self.kept.holds(key_of(call, span))
