"""Bring a stale copy of a file, a sequence or a folder up to date in as few bytes as possible.

Names are imported on first use, so that `vtsync --help` does not wait for an HTTP library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from vtsync._errors import (
    AccessError,
    FileChangedError,
    FileError,
    NetworkError,
    NotFoundError,
    ServerError,
)
from vtsync_codec.base.errors import DecodeError, FormatError, InputError, LimitError, VtsyncError

if TYPE_CHECKING:
    from vtsync._async_client import AsyncClient
    from vtsync._client import Client
    from vtsync._results import Change, Progress, PullResult, Result, SyncResult
    from vtsync_codec.protocol.attempt import Region
    from vtsync_codec.protocol.objects import ObjectInfo, VersionInfo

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
    "PullResult",
    "Region",
    "Result",
    "ServerError",
    "SyncResult",
    "VersionInfo",
    "VtsyncError",
]

_MODULES = {
    "AsyncClient": "vtsync._async_client",
    "Client": "vtsync._client",
    "ObjectInfo": "vtsync_codec.protocol.objects",
    "Region": "vtsync_codec.protocol.attempt",
    "VersionInfo": "vtsync_codec.protocol.objects",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES.get(name, "vtsync._results")), name)


def __dir__() -> list[str]:
    return __all__
