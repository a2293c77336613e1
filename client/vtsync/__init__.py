"""Bring a stale copy of a file, a sequence or a folder up to date in as few bytes as possible.

_client, _async_client   the two clients, which run the same operations
_pull                    a pull, for each kind of destination
_compare                 its first request: is the copy current?
_attempts, _rebuild      its attempts at the content, cheapest first
_kind_changes            a name that turned from a tree into a file, or back
_push, _push_checks      a push, and what it would replace
_push_patch              a push that sends only what changed
_catalog, _history       list, describe, delete, messages; log and rollback
_arguments, _options     what callers pass
_results, _errors        what they get
_tracker, _restarts      an operation's cost and progress; starting it afresh
_defaults                what the SDK and the command share
_local/                  files on this machine
_tree/                   folders
_remote/, _http/         the other side, and the requests to it
_publish/                a static site
_cli/                    the command

Names are imported on first use, so that `vtsync --help` does not wait for an HTTP library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from vtsync._core.errors import (
    AccessError,
    FileChangedError,
    FileError,
    NetworkError,
    NotFoundError,
    ServerError,
)
from vtsync_codec.base.errors import DecodeError, FormatError, InputError, LimitError, VtsyncError

if TYPE_CHECKING:
    from vtsync._api.async_client import AsyncClient
    from vtsync._api.client import Client
    from vtsync._core.results import Change, Progress, PullResult, PushResult, Result, SyncResult
    from vtsync._publish.publish import publish
    from vtsync._publish.result import PublishResult
    from vtsync_codec.protocol.repair.attempt import Region
    from vtsync_codec.protocol.wire.objects import ObjectInfo, VersionInfo

__all__ = [
    "AccessError",
    "AsyncClient",
    "Change",
    "Client",
    "DecodeError",
    "FileChangedError",
    "FileError",
    "FormatError",
    "InputError",
    "LimitError",
    "NetworkError",
    "NotFoundError",
    "ObjectInfo",
    "Progress",
    "PublishResult",
    "PullResult",
    "PushResult",
    "Region",
    "Result",
    "ServerError",
    "SyncResult",
    "VersionInfo",
    "VtsyncError",
    "publish",
]

_MODULES = {
    "AsyncClient": "vtsync._api.async_client",
    "Client": "vtsync._api.client",
    "ObjectInfo": "vtsync_codec.protocol.wire.objects",
    "PublishResult": "vtsync._publish.result",
    "publish": "vtsync._publish.publish",
    "Region": "vtsync_codec.protocol.repair.attempt",
    "VersionInfo": "vtsync_codec.protocol.wire.objects",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES.get(name, "vtsync._core.results")), name)


def __dir__() -> list[str]:
    return __all__
