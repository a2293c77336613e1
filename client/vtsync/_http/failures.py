"""Turns what went wrong with a request into an error, and decides whether to try again."""

import json
import random
import ssl
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime

import httpx

from vtsync._errors import AccessError, NetworkError, NotFoundError, ServerError
from vtsync._http.endpoint import Endpoint
from vtsync._tracker import Tracker
from vtsync_codec.base.errors import LimitError, VtsyncError

FIRST_DELAY = 0.2
# A server that asks for a longer pause than this is reported instead of waited for.
MAX_DELAY = 120.0

_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
_MAX_DETAIL_LENGTH = 500


class PassingError(Exception):
    """Wraps an error that may be gone at the next try. It never leaves the package."""

    def __init__(self, error: VtsyncError, retry_after: float = 0.0) -> None:
        self.error = error
        self.retry_after = retry_after


class Backoff:
    def __init__(self, tracker: Tracker, retries: int) -> None:
        self._tracker = tracker
        self._retries = retries
        self._failures = 0

    def reset(self) -> None:
        self._failures = 0

    def wait(self, failure: PassingError) -> None:
        """Pause before the next try, or raise the failure's error if there is to be none."""
        if self._failures >= self._retries or failure.retry_after > MAX_DELAY:
            raise failure.error from None
        # The jitter keeps clients that failed together from coming back together.
        delay = min(FIRST_DELAY * 2 ** min(self._failures, 16), MAX_DELAY / 4)
        delay = failure.retry_after + delay * random.uniform(0.75, 1.25)
        self._failures += 1
        self._tracker.note(f"Trying again in {delay:.1f} s after: {failure.error}")
        self._tracker.sleep(delay)


def connection_failure(endpoint: Endpoint, error: httpx.RequestError) -> Exception:
    reason = endpoint.redact(str(error)).rstrip(".")[:_MAX_DETAIL_LENGTH] or "it was cut"
    if _is_caused_by(error, ssl.SSLCertVerificationError):
        return NetworkError(
            f"The certificate of {endpoint} is not trusted: {reason}. "
            "For a private CA, name its file with --ca-file or SSL_CERT_FILE."
        )
    if isinstance(error, httpx.TimeoutException):
        text = f"The server at {endpoint} timed out. Try again, or raise the timeout."
    elif isinstance(error, httpx.ConnectError | httpx.ProxyError):
        text = (
            f"Cannot connect to {endpoint}: {reason}. "
            "Check that the server runs, and its address (--server or VTSYNC_SERVER)."
        )
    else:
        text = f"The connection to {endpoint} failed: {reason}. Try again."
    return PassingError(NetworkError(text))


def refusal(endpoint: Endpoint, response: httpx.Response, body: bytes) -> Exception:
    status = response.status_code
    detail = endpoint.redact(_detail(body))[:_MAX_DETAIL_LENGTH]
    answer = f"{endpoint} answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
    if status in _PASSING_STATUSES:
        pause = _retry_after(response.headers.get("Retry-After", ""))
        remedy = f"Try again in {pause:.0f} s." if pause else "Try again later."
        return PassingError(
            ServerError(f"{answer}. {detail} {remedy}".replace("  ", " "), status), pause
        )
    if status in (401, 403):
        return AccessError(f"{answer}. {detail or 'Set VTSYNC_TOKEN to its token.'}", status)
    if status == 413:
        return LimitError(detail or f"{answer}. Raise the limit on uploads in its proxy.")
    text = detail or f"{answer}. Check that this is the address of a vtsync server."
    return (NotFoundError if status == 404 else ServerError)(text, status)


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


def _is_caused_by(error: BaseException | None, kind: type[BaseException]) -> bool:
    while error is not None and not isinstance(error, kind):
        error = error.__cause__ or error.__context__
    return error is not None
