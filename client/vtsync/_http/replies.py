"""The body of one reply, over as many tries and commands as it takes.

After a cut, a Range asks for the rest and for the last few bytes before it. If those differ, the
server is giving another reply, as a replica with another compressor may. That check needs nothing
of the host. A reply by name can change in its early bytes alone, so it is continued only where the
server states the SHA-256 of the whole.
"""

import base64
import re
import secrets
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from hashlib import sha256

import httpx

from vtsync._core.errors import NetworkError, NotFoundError, ServerError
from vtsync._http.calls import Call, Caller, too_long
from vtsync._http.codings import AS_IT_IS
from vtsync._http.failures import TransientError, ends_early
from vtsync._http.kept import KeptReply
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Span
from vtsync_codec.base.wire import MAX_SIZE
from vtsync_codec.protocol.repair.attempt import ReplyTooLongError

_OVERLAP = 32
# The headers of a range cost about this much.
_WORTH_A_RANGE = 256
# Leaving a query out may cost a further request.
_WORTH_LEAVING_OUT = 2 << 10
# A shorter reply by name is not kept, so a pull that is current writes nothing.
_WORTH_KEEPING = 2 << 10
_CONTENT_RANGE = re.compile(r"bytes (\d{1,20})-\d{1,20}/(\d{1,20}|\*)", re.ASCII)


class ReplyChangedError(FormatError):
    def __init__(self) -> None:
        super().__init__("The server's reply changed while it was fetched. Try again.")


class TooLongForLinkError(NetworkError, ReplyTooLongError):
    """The reply keeps being cut and cannot be continued. Shorter ones may get through."""


class RangeIgnoredError(ServerError):
    """The host sends a reply from its start, whatever is asked."""


class Reply:
    def __init__(
        self, caller: Caller, call: Call, limit: int, kept: KeptReply, span: Span | None = None
    ) -> None:
        self._caller = caller
        self._call = _past_caches(call) if kept.is_repeat and call.is_immutable else call
        self._limit = limit
        self._kept = kept
        self._start, self._stop = span or (0, MAX_SIZE)
        self._is_span = span is not None
        self._asks_for_the_rest = True
        self._must_send_body = self._is_range_ignored = False
        # What has been handed on.
        self._size = 0
        self._tail = b""
        self._hash = sha256()  # of a reply by name
        self._unkept = b""
        self.has_stated_size = False

    def pieces(
        self, *, skip: bool = True, may_continue: Callable[[], bool] = lambda: True
    ) -> Iterator[bytes]:
        """Where `may_continue` forbids another request, this ends short or in a `TransientError`.

        Without `skip`, a host that ignores a Range is reported, not read from the start.
        """
        for piece in self._kept.replay():
            yield self._noted(piece)
        is_complete, backoff = self._kept.is_whole, self._caller.backoff()
        may_have_landed = False
        while not is_complete and (not self._size or may_continue()):
            before = self._size
            try:
                is_complete = yield from self._try(skip)
            except TransientError as failure:
                if not may_continue():
                    raise
                if self._is_range_ignored and isinstance(failure.error, NetworkError):
                    failure.error = TooLongForLinkError(str(failure.error))
                backoff.wait(failure, gained=self._size - before)
                may_have_landed |= failure.was_sent and not failure.is_queued
            except NotFoundError:
                if self._call.method == "DELETE" and may_have_landed:
                    return
                raise
            except ReplyChangedError:
                self._kept.clear()
                raise
        if is_complete and self._call.is_immutable:
            self._kept.finish()

    def _try(self, skip: bool) -> Generator[bytes, None, bool]:
        """Returns whether the reply is complete: a server may send less than was asked for."""
        call, first = self._next_call()
        size_before, limit = self._size, MAX_SIZE if self._is_span else self._limit
        try:
            with self._caller.try_once(call, limit) as (response, body):
                if response.status_code != httpx.codes.PARTIAL_CONTENT:
                    if first and not skip:
                        text = f"{self._caller.endpoint} ignores Range. Allow it in its settings."
                        raise RangeIgnoredError(text, response.status_code)
                    self._is_range_ignored = first > 0
                    self.has_stated_size = "Content-Length" in response.headers
                    yield from self._from_the_start(body)
                    return True
                first, total = _content_range(response)
                self.has_stated_size = total < MAX_SIZE
                stated = response.headers.get("Repr-Digest")
                if not self._call.is_immutable and not stated and self._asks_for_the_rest:
                    self._asks_for_the_rest = False
                    return False
                yield from self._new_bytes(body, first)
        except ServerError as error:
            if error.status == httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE and self._size:
                raise ReplyChangedError from None
            if call.body == self._call.body:
                raise
            # This replica has not seen the query, or is too old to keep any answers.
            self._must_send_body = True
            return False
        if self._start + self._size >= min(self._stop, total):
            if not self._call.is_immutable and stated != digest_field(self._hash.digest()):
                raise ReplyChangedError
            return True
        if self._size == size_before:
            raise ends_early(self._caller.endpoint)
        return False

    def _next_call(self) -> tuple[Call, int]:
        """The request for what is left, and the first byte that it asks for."""
        resumes = self._asks_for_the_rest and self._size >= _WORTH_A_RANGE
        if not resumes and not self._is_span:
            return self._call, 0
        first = self._start + (self._size - len(self._tail) if resumes else 0)
        last = self._stop - 1 if self._is_span else ""
        # A range of a compressed reply would count compressed bytes.
        call = self._call.with_headers({"Range": f"bytes={first}-{last}"} | AS_IT_IS)
        if call.is_immutable and isinstance(query := call.body, bytes):
            # With its digest the server can keep the answer, and then needs no body.
            call = call.with_headers({"Content-Digest": digest_field(sha256(query).digest())})
            if len(query) >= _WORTH_LEAVING_OUT and not self._must_send_body:
                call = replace(call, body=b"")
            self._must_send_body = False
        return call, first

    def _from_the_start(self, body: Iterator[bytes]) -> Iterator[bytes]:
        if self._call.is_immutable or not self._size:
            yield from self._new_bytes(body, 0)
            return
        again = sha256()

        def hashed() -> Iterator[bytes]:
            for piece in body:
                again.update(piece)
                yield piece

        yield from self._new_bytes(hashed(), 0)
        if again.digest() != self._hash.digest():
            raise ReplyChangedError

    def _new_bytes(self, body: Iterator[bytes], position: int) -> Iterator[bytes]:
        """Of a body that starts at `position`, what follows the bytes that were handed on."""
        reached, expected = self._start + self._size, self._tail
        if position > reached - len(expected):
            raise FormatError("The server sent another range than was asked for. Check its proxy.")
        overlap = b""
        for piece in body:
            known = max(reached - position, 0)
            overlap += piece[max(known - len(expected), 0) : known]
            if not expected.startswith(overlap):
                raise ReplyChangedError
            if new := piece[known : self._stop - position]:
                self._keep(self._noted(new))
                yield new
            position += len(piece)
            if position > self._stop:
                return
        if overlap != expected:
            raise ReplyChangedError

    def _noted(self, piece: bytes) -> bytes:
        self._size += len(piece)
        if self._size > self._limit:
            raise too_long(self._limit)
        self._tail = (self._tail + piece[-_OVERLAP:])[-_OVERLAP:]
        if not self._call.is_immutable:
            self._hash.update(piece)
        return piece

    def _keep(self, piece: bytes) -> None:
        self._unkept += piece
        if self._call.is_immutable or self._size >= _WORTH_KEEPING:
            self._kept.append(self._unkept)
            self._unkept = b""


def digest_field(digest: bytes) -> str:
    """As RFC 9530 writes it."""
    return f"sha-256=:{base64.b64encode(digest).decode()}:"


def _content_range(response: httpx.Response) -> tuple[int, int]:
    """The first byte of a partial reply, and the size of the whole, which may be unknown."""
    if not (match := _CONTENT_RANGE.fullmatch(response.headers.get("Content-Range", ""))):
        raise FormatError("The server sent a range without saying which. Check its proxy.")
    return int(match[1]), MAX_SIZE if match[2] == "*" else int(match[2])


def _past_caches(call: Call) -> Call:
    """Some caches obey the header, and most others file a reply under its query."""
    if call.method != "GET":
        return call
    target = f"{call.target}{'&' if '?' in call.target else '?'}fresh={secrets.token_hex(4)}"
    return replace(call, target=target).with_headers({"Cache-Control": "no-cache"})
