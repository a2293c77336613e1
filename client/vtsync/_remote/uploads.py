"""A request with a body, sent so that a cut loses little of it.

A large body is staged: it goes to the server's store in parts, each confirmed by a reply, and the
request then names it in place of carrying it. The request is also made before any part. The server
then refuses it at no cost, or says how much of the body it has from an earlier command.
"""

import time
from contextlib import suppress
from dataclasses import replace

import zstandard

from vtsync._core.defaults import DEFAULT_TIMEOUT
from vtsync._core.errors import NetworkError, ServerError
from vtsync._core.tracker import Meter
from vtsync._http.failures import IncompleteUploadError, TransientError, UnexplainedNotFoundError
from vtsync._http.kept import KeptReply, key_of
from vtsync._http.session import Call, Session
from vtsync._remote.part_sizes import FIRST_PART_SIZE, UNCONFIRMED, PartSizes
from vtsync._remote.reads import patience_for
from vtsync._remote.wire_body import WireBody
from vtsync_codec.base.errors import LimitError
from vtsync_codec.base.source import Bytes, Source

# Up to here a body goes with its request. Staging costs about 2 KB, and several round trips.
MAX_DIRECT_SIZE = 64 << 10

# The reply comes once the content is in the store, which may be a distant bucket.
_SLOWEST_STORE_RATE, _LONGEST_WAIT = 200e3, 3600
# Parts may be freed by gc, or by a twin of this push that ends first.
_MAX_ROUNDS = 3
# After a longer part has failed, the server is asked how much of it arrived.
_WORTH_ASKING = 32 << 10
# Where the part may be the whole body, the server first gets this long to store its last bytes.
_SETTLING_SECONDS = 1.0
# How a server of release 1.0, or a proxy, answers a request that names its body.
_CANNOT_STAGE = (400, 415, 501)
# After these, the same body would be refused again, or its parts are what fills the disk.
_FINAL_STATUSES = (400, 412, 422, 507)
# The start of a zstd frame whose next eight bytes state the size of its content.
_FRAME_START = b"\x28\xb5\x2f\xfd\xc0\x00"


def send(
    session: Session,
    call: Call,
    content: Source,
    meter: Meter | None,
    limit: int,
    digest: bytes | None = None,
) -> bytes:
    """Make the call with `content` as its body, and give the reply. `digest` spares hashing it."""
    key = key_of(call, digest or content.sha256(), zstandard.ZSTD_VERSION)
    kept = session.kept.open(call, key)
    reply = b"".join(kept.replay())
    if kept.is_whole:  # an earlier command got this far
        if meter:
            meter.advance(content.size)
        return reply
    body = WireBody(content, meter)
    call = in_turn(
        session, replace(call, extra_timeout=call.extra_timeout + _storing(content.size))
    )
    reply = _Upload(session, call, body, key, limit, kept).run()
    body.report()
    return reply


def in_turn(session: Session, call: Call) -> Call:
    """A server makes a write wait for less than the default timeout, unless it is told another."""
    timeout = session.endpoint.timeout
    if timeout is None or timeout >= DEFAULT_TIMEOUT:
        return call
    return call.with_headers({"Prefer": f"wait={int(timeout / 2)}"})


class _Upload:
    def __init__(
        self, session: Session, call: Call, body: WireBody, key: str, limit: int, kept: KeptReply
    ) -> None:
        self._session = session
        self._call = call
        self._body = body
        self._id = key
        self._limit = limit
        self._kept = kept
        self._path = f"/v1/uploads/{key}"
        self._codings = ["zstd"] if body.is_compressed else []

    def run(self) -> bytes:
        session, size = self._session, self._body.likely_size
        is_small = size <= MAX_DIRECT_SIZE and self._body.is_size_exact
        if is_small:
            try:
                return self._direct()
            except NetworkError:  # the link may not last even this long
                if size <= FIRST_PART_SIZE or not (session.endpoint.retries and session.can_stage):
                    raise
                session.carried_before_cut = 0
        if session.can_stage and (offset := self._ask_offset()) is not None:
            with suppress(UnexplainedNotFoundError):  # a proxy or a replica lacks the parts' route
                return self._staged(offset)
        if not is_small:
            self._check_size()
        return self._direct()

    def _direct(self) -> bytes:
        headers = {"Content-Encoding": "zstd"} if self._body.is_compressed else {}
        call = self._carrying(self._call.with_headers(headers), 0)
        return self._session.fetch(call, self._limit, self._kept)

    def _check_size(self) -> None:
        """Any server refuses a frame that states too large a size. Otherwise it finds it cut."""
        head = _FRAME_START + self._body.content.size.to_bytes(8, "little")
        call = replace(self._call, body=head, is_immutable=False, extra_timeout=0)
        with suppress(ServerError):
            self._session.fetch(call.with_headers({"Content-Encoding": "zstd"}), self._limit)

    def _ask_offset(self) -> int | None:
        """How much of the body is staged, or None where it cannot be."""
        call = self._naming_the_body(f"length={self._body.content.size}; pending")
        try:
            self._session.fetch(replace(call, is_immutable=False, extra_timeout=0), self._limit)
        except IncompleteUploadError as incomplete:
            return incomplete.offset
        except ServerError as error:
            if error.status not in _CANNOT_STAGE:
                raise
        self._session.can_stage = False
        return None

    def _staged(self, offset: int) -> bytes:
        if is_resumed := offset > 0:
            self._session.tracker.note(f"Resuming after {offset:,} bytes from an earlier try.")
        rounds_left = _MAX_ROUNDS
        while True:
            rounds_left -= 1
            try:
                reply = self._send_from(offset)
            except IncompleteUploadError as incomplete:
                if not rounds_left:
                    raise
                offset = incomplete.offset
            except ServerError as error:
                if error.status in _FINAL_STATUSES:
                    self._discard()
                if not (error.status == 400 and is_resumed and rounds_left):
                    raise
                self._session.tracker.note("What the earlier try left is damaged. Starting again.")
                offset, is_resumed = 0, False
            else:
                if not self._session.is_far:  # or else the server does so, some minutes later
                    self._discard()
                return reply

    def _naming_the_body(self, parameters: str) -> Call:
        coding = ", ".join([*self._codings, "staged"])
        return self._call.with_headers(
            {"Content-Encoding": coding, "Staged-Body": f"{self._id}; {parameters}"}
        )

    def _send_from(self, offset: int) -> bytes:
        """The parts that are missing, and then the request."""
        session, backoff = self._session, self._session.backoff()
        note = session.kept.open(self._call, f"{self._id}-carried")
        if b"".join(note.replay()) == UNCONFIRMED:  # that command may have ended a moment ago
            offset += self._arrived_of(offset, self._body.likely_size)
        sizes = PartSizes(session, self._body.likely_size, offset, note)
        last_failure, may_hurry = offset, True
        while pieces := self._body.part(offset, sizes.next()):
            size, started = sum(map(len, pieces)), time.monotonic()
            try:
                if may_hurry and sizes.are_needless():
                    may_hurry = False
                    call = self._carrying(self._naming_the_body(f"length={offset}"), offset)
                    return self._try(call, self._limit)
                self._put_part(offset, pieces, size)
            except TransientError as failure:
                backoff.wait(failure, gained=offset - last_failure)
                last_failure = offset
                if not failure.is_queued:
                    arrived = self._arrived_of(offset, size)
                    sizes.note_failure(arrived)
                    offset += arrived
            except LimitError:  # of a proxy, on one request: the server has allowed the whole
                if size <= FIRST_PART_SIZE:
                    raise
                sizes.note_too_large(size)
            else:
                sizes.note_success(size, time.monotonic() - started)
                offset += size
                self._body.report(offset)
        return session.fetch(self._naming_the_body(f"length={offset}"), self._limit, self._kept)

    def _arrived_of(self, offset: int, size: int) -> int:
        """How much the server has kept of a part that failed."""
        if size <= _WORTH_ASKING:
            return 0
        if self._session.is_far and self._session.carried_before_cut is None:
            self._session.tracker.sleep(_SETTLING_SECONDS)
        return max((self._ask_offset() or 0) - offset, 0)

    def _carrying(self, call: Call, offset: int) -> Call:
        call = replace(call, body=lambda: self._body.stream(offset))
        length = {"Content-Length": str(self._body.likely_size - offset)}
        return call.with_headers(length if self._body.is_size_exact else {})

    def _put_part(self, offset: int, pieces: list[Bytes], size: int) -> None:
        headers = {"Content-Length": str(size)}
        self._try(Call("PUT", f"{self._path}/{offset}", lambda: pieces, headers, _storing(size)))

    def _discard(self) -> None:
        """Only now, since a request whose reply was lost is made again. gc is the fallback."""
        with suppress(TransientError, ServerError):
            self._try(Call("DELETE", self._path))

    def _try(self, call: Call, limit: int = 0) -> bytes:
        with self._session.try_once(call, limit) as (_, reply):
            return b"".join(reply)


def _storing(size: int) -> float:
    return min(size / _SLOWEST_STORE_RATE, _LONGEST_WAIT + patience_for(size))
