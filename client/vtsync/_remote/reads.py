"""The routes that a pull uses. All but the opening are pinned to one version by its digest."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from urllib.parse import quote, urlencode

from vtsync._core.errors import AccessError, NotFoundError, ServerError
from vtsync._http.failures import PageError, UnexplainedNotFoundError
from vtsync._http.session import Call, Session
from vtsync._remote.downloads import Download
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.wire import sized
from vtsync_codec.protocol.repair.attempt import Send
from vtsync_codec.protocol.wire.bundle import bundle_digest, pack_members
from vtsync_codec.protocol.wire.names import check_name, to_base64url
from vtsync_codec.protocol.wire.opening import PROTOCOL_VERSION, Opening
from vtsync_codec.protocol.wire.site import PROBE, PROBE_PATH

# An opening holds a few kilobytes of parity, or a small object whole.
MAX_OPENING_SIZE = 1 << 20
# What a site and a server have at /healthz.
_HEALTHY = (b"ok\n", b'{"status":"ok"}')
_MAX_SIGN_SIZE = 256
# HTML, or any plain ASCII text. An opening starts with a control byte.
_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<|[\s -~]+\Z")
# Before its first byte, a reply about a large version may need a pass over all of it.
_SLOWEST_SERVER_RATE = 20e6


class VersionGoneError(NotFoundError):
    """The version was replaced and freed in mid-pull."""


def name_path(name: str) -> str:
    return quote(check_name(name))


def patience_for(size: int) -> float:
    return size / _SLOWEST_SERVER_RATE


def get_opening(session: Session, name: str, patience: float = 0.0, **query: object) -> Opening:
    """The first reply of a pull. Parameters that are None are left out."""
    given = {key: value for key, value in query.items() if value is not None}
    target = f"/v1/sync/{name_path(name)}?{urlencode({'v': PROTOCOL_VERSION} | given)}"
    try:
        reply = session.fetch(Call("GET", target, extra_timeout=patience), MAX_OPENING_SIZE)
    except UnexplainedNotFoundError:
        _check_for_name(session, name)
        raise
    except AccessError as error:  # as from a bucket that may not be listed
        if error.status == 403 and _sign_at(session, f"/{PROBE_PATH}") == PROBE:
            text = f"{session.endpoint} has no object named {name!r}, or may not serve it."
            raise NotFoundError(f"{text} Check the name, and the host's rules.", 404) from None
        raise
    if _PAGE.match(reply):
        _check_for_name(session, name)
        raise PageError(
            f"{session.endpoint} answers with a page, not as a vtsync server or site does. Check "
            "the address and its path, and whether this network wants a login.",
            404,
        )
    return Opening.unpack(reply)


def peek(session: Session, name: str) -> Opening:
    """The object's digest, size and kind, and nothing to repair a copy with."""
    return get_opening(session, name, peek=1)


def ask_version(session: Session, digest: bytes, query: bytes, reply_limit: int) -> bytes:
    call = Call("POST", f"/v1/q/{to_base64url(digest)}", query, is_immutable=True)
    return _ask(session, call, reply_limit)


def queries_of(session: Session, version: Opening) -> Send:
    """The way to query a version: its plain form, where the opening names one."""
    return partial(ask_version, session, version.plain.digest)


def open_bundle(
    session: Session, tree: Opening, members: Sequence[int], size: int
) -> tuple[Opening, Send]:
    """The bundle's opening, which needs no request, and the way to query it."""
    target, prefix = f"/v1/q/{to_base64url(tree.digest)}/bundle", sized(pack_members(members))

    def send(query: bytes, reply_limit: int) -> bytes:
        return _ask(session, Call("POST", target, prefix + query, is_immutable=True), reply_limit)

    return Opening(
        bundle_digest(tree.digest, members), size, protocol_version=tree.protocol_version
    ), send


def download(session: Session, opening: Opening, start: int) -> Iterator[bytes]:
    """The content from `start`."""
    with pinned():
        yield from Download(session, opening, start).chunks()


def _ask(session: Session, call: Call, reply_limit: int) -> bytes:
    with pinned():
        return session.fetch(
            replace(call, extra_timeout=session.tuning.time_to_compress(reply_limit)), reply_limit
        )


def _check_for_name(session: Session, name: str) -> None:
    """After an answer that is not vtsync's own: if the address is right, the name is wrong."""
    if _sign_at(session, "/healthz") in _HEALTHY:
        text = f"{session.endpoint} has no object named {name!r}. Check the name."
        raise NotFoundError(text, 404) from None


def _sign_at(session: Session, path: str) -> bytes | None:
    """The few fixed bytes by which a server or a site is known."""
    try:
        return session.fetch(Call("GET", path), _MAX_SIGN_SIZE)
    except (ServerError, FormatError):
        return None


@contextmanager
def pinned() -> Iterator[None]:
    try:
        yield
    except (NotFoundError, UnexplainedNotFoundError) as error:
        text = "The object's content left the server in mid-pull. Try again, or push it again."
        raise VersionGoneError(text, error.status) from None
