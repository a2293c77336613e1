"""Conditional requests follow RFC 9110. An object's ETag is its SHA-256."""

from dataclasses import dataclass
from http import HTTPStatus

from vtsync_codec.protocol.wire.objects import ObjectInfo
from vtsync_server._core.errors import RefusalError


def etag(info: ObjectInfo) -> str:
    return f'"{info.sha256}"'


def _matches(field: str, info: ObjectInfo | None, *, weakly: bool) -> bool:
    tags = [tag.strip() for tag in field.split(",")]
    # A shell often removes the quotes, so a tag counts without them.
    bare = {(tag.removeprefix("W/") if weakly else tag).strip('"') for tag in tags}
    return info is not None and ("*" in tags or info.sha256 in bare)


@dataclass(frozen=True)
class Preconditions:
    if_match: str | None
    if_none_match: str | None

    def check_match(self, current: ObjectInfo | None) -> None:
        if self.if_match is not None and not _matches(self.if_match, current, weakly=False):
            raise RefusalError(
                HTTPStatus.PRECONDITION_FAILED,
                "The object is not the version that If-Match names. Fetch it again first.",
            )

    def is_known(self, current: ObjectInfo | None) -> bool:
        return self.if_none_match is not None and _matches(self.if_none_match, current, weakly=True)

    def check_write(self, current: ObjectInfo | None) -> None:
        self.check_match(current)
        if self.is_known(current):
            raise RefusalError(
                HTTPStatus.PRECONDITION_FAILED,
                "The object exists, and If-None-Match rules that out. Use another name.",
            )
