"""Turns what went wrong with a request into an error, and decides whether to try again."""

import json
import random
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime

import httpx

from vtsync._core.errors import AccessError, NetworkError, NotFoundError, ServerError
from vtsync._core.tracker import Tracker
from vtsync._http.endpoint import Endpoint
from vtsync._http.proxies import proxy_for
from vtsync_codec.base.errors import FormatError, LimitError, VtsyncError

_TRANSIENT_STATUSES = {408, 429, 500, 502, 503, 504}
_MAX_DETAIL_LENGTH = 500
# A server's 404 begins with these words if the path is none of its routes.
_NO_ROUTE = "Not Found"
# OpenSSL gives these codes to a certificate that is not yet valid, or has expired.
_OUT_OF_DATE = (9, 10)
# It gives these to a certificate for another name or address.
_OTHER_HOST = (62, 64)


@dataclass(eq=False)
class TransientError(Exception):
    """Wraps an error that may be gone at the next try. It never leaves the package."""

    error: VtsyncError
    retry_after: float = 0.0
    is_queued: bool = False  # Nothing failed: it is not this write's turn yet.
    was_sent: bool = True  # If so, the server may have carried the request out.


class UnexplainedNotFoundError(ServerError):
    """A 404 from something other than a vtsync route: the address is wrong, or the host static."""


class PageError(UnexplainedNotFoundError, FormatError):
    """A 200 with a page for people: the address is wrong, or a captive portal answers."""


class IncompleteUploadError(ServerError):
    """The server would take this request, and has its body up to `offset`."""

    def __init__(self, text: str, offset: int) -> None:
        super().__init__(text, 409)
        self.offset = offset


class Backoff:
    """The first level of retry. `position` gives the bytes that the transfer has moved so far."""

    def __init__(self, tracker: Tracker, retries: int, position: Callable[[], int]) -> None:
        self._tracker = tracker
        self._retries = retries
        self._position = position
        self._failed_at = position()
        self._failures = 0
        self._queued_since: float | None = None

    def wait(self, failure: TransientError) -> None:
        """Pause before the next try, or raise the failure's error if there is to be none."""
        tuning, delay = self._tracker.tuning, failure.retry_after
        has_progressed = self._position() - self._failed_at >= tuning.min_progress
        self._failed_at = self._position()
        if has_progressed:
            self._failures, self._queued_since = 0, None
        if delay > tuning.max_retry_after:
            raise failure.error from None
        if failure.is_queued:
            self._wait_for_turn(failure)
            return
        if self._failures >= self._retries:
            raise failure.error from None
        if not has_progressed:
            doubled = tuning.first_delay * 2 ** min(self._failures, 16)
            delay += _jittered(min(doubled, tuning.max_delay))
            self._failures += 1
        self._tracker.note(f"Trying again in {delay:.1f} s after: {failure.error}")
        self._tracker.sleep(delay)

    def _wait_for_turn(self, failure: TransientError) -> None:
        tuning, now = self._tracker.tuning, self._tracker.clock.now()
        self._queued_since = self._queued_since or now
        if now - self._queued_since > tuning.max_queue_time:
            raise failure.error from None
        self._tracker.note("Waiting for a turn: the server is busy with other uploads.")
        self._tracker.sleep(_jittered(failure.retry_after + tuning.first_delay))


def _jittered(delay: float) -> float:
    """Keeps clients that failed together from coming back together."""
    return delay * random.uniform(0.75, 1.25)


def ends_early(endpoint: Endpoint) -> TransientError:
    return TransientError(NetworkError(f"The reply from {endpoint} ends early. Try again."))


def connection_failure(endpoint: Endpoint, error: httpx.RequestError) -> Exception:
    reason = endpoint.redact(str(error)).rstrip(".")[:_MAX_DETAIL_LENGTH] or "it was cut"
    has_proxy = proxy_for(endpoint.url) is not None
    if untrusted := _certificate_error(error):
        whose = f"{endpoint} or of its proxy" if has_proxy else endpoint
        remedy = _certificate_remedy(endpoint, untrusted)
        return NetworkError(f"The certificate of {whose} is not trusted: {reason}. {remedy}")
    is_unreached = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError)
    if isinstance(error, httpx.TimeoutException):
        text = f"The server at {endpoint} timed out. Try again, or raise the timeout."
    elif is_unreached:
        remedy = "Check that the server runs, and its address (--server or VTSYNC_SERVER)."
        if has_proxy:
            remedy += " It is reached through a proxy: check that too, or name it in NO_PROXY."
        text = f"Cannot connect to {endpoint}: {reason}. {remedy}"
    else:
        text = f"The connection to {endpoint} failed: {reason}. Try again."
    return TransientError(NetworkError(text), was_sent=not is_unreached)


def _certificate_remedy(endpoint: Endpoint, error: ssl.SSLCertVerificationError) -> str:
    code = getattr(error, "verify_code", None)
    if code in _OUT_OF_DATE:
        return "Check this machine's clock, or have the certificate renewed."
    if code in _OTHER_HOST:
        return "Use a name that it was issued for."
    if endpoint.ca_file:
        return f"Check that {endpoint.ca_file} holds the CA that signed it."
    return "For a private CA, name its file with --ca-file or SSL_CERT_FILE."


def refusal(endpoint: Endpoint, response: httpx.Response, body: bytes) -> Exception:
    status = response.status_code
    detail = endpoint.redact(_detail(body))[:_MAX_DETAIL_LENGTH]
    answer = f"{endpoint} answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
    # A 500 that the server explains is lasting, such as a damaged store.
    if status in _TRANSIENT_STATUSES and not (status == 500 and detail):
        pause = _retry_after(response.headers.get("Retry-After", ""))
        remedy = f"Try again in {pause:.0f} s." if pause else "Try again later."
        error = ServerError(f"{answer}. {detail} {remedy}".replace("  ", " "), status)
        return TransientError(error, pause, is_queued="Upload-Queued" in response.headers)
    if status == 403 and not detail:
        detail = "Set VTSYNC_TOKEN to its token. A static host also says this of a missing name."
    if status == 401 and response.headers.get("WWW-Authenticate", "").lower().startswith("basic"):
        detail = "Give its user and password in the address, as in https://USER:PASSWORD@HOST."
    if status in (401, 403):
        return AccessError(f"{answer}. {detail or 'Set VTSYNC_TOKEN to its token.'}", status)
    if status == 413:
        return LimitError(detail or f"{answer}. Raise the limit on uploads in its proxy.")
    if status == 409 and (offset := response.headers.get("Upload-Offset", "")).isdecimal():
        return IncompleteUploadError(detail, int(offset[:20]))
    if is_folder_redirect(response) or (
        status == 404 and (not detail or detail.startswith(_NO_ROUTE))
    ):
        return UnexplainedNotFoundError(
            f"{answer}: vtsync has no such route at this address. Check the address and its path "
            "(--server or VTSYNC_SERVER). A static site serves only pulls.",
            404,
        )
    text = detail or f"{answer}. Check that this is the address of a vtsync server."
    return (NotFoundError if status == 404 else ServerError)(text, status)


def is_folder_redirect(response: httpx.Response) -> bool:
    """A web server adds a slash to a folder's path, and would then send some index file of it."""
    following = response.next_request
    return following is not None and following.url.path == f"{response.request.url.path}/"


def _detail(body: bytes) -> str:
    """The explanation in an RFC 9457 problem document, if the body is one."""
    with suppress(ValueError, RecursionError):
        match json.loads(body):
            case {"detail": str(detail), "title": _}:
                return detail
    return ""


def _retry_after(header: str) -> float:
    if header.isascii() and header.isdigit():
        return float(header)
    with suppress(ValueError, OverflowError):
        return max(parsedate_to_datetime(header).timestamp() - time.time(), 0.0)
    return 0.0


def _certificate_error(error: BaseException | None) -> ssl.SSLCertVerificationError | None:
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error
