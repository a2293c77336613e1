"""The ways in which the server says no."""

from collections.abc import Mapping
from http import HTTPStatus

from vtsync_codec.base.errors import VtsyncError


class RefusalError(VtsyncError):
    """A request that ends with this status, and with the text as its problem's detail."""

    def __init__(self, status: int, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(detail)
        self.status = status
        self.headers = headers


class BusyError(RefusalError):
    """The same request is likely to succeed a little later."""

    def __init__(self, cause: str, seconds: int = 1) -> None:
        super().__init__(
            HTTPStatus.SERVICE_UNAVAILABLE,
            f"{cause} Try again in a moment.",
            {"retry-after": str(seconds)},
        )


class UnknownNameError(RefusalError):
    def __init__(self, name: str) -> None:
        super().__init__(
            HTTPStatus.NOT_FOUND,
            f"There is no object named {name!r}. Check the name with `vtsync ls`, or push it.",
        )


class UnknownVersionError(RefusalError):
    def __init__(self, digest: bytes) -> None:
        super().__init__(
            HTTPStatus.NOT_FOUND,
            f"The store has no version {digest.hex()}. Ask for the object by name, or upload it.",
        )


class StoreError(VtsyncError):
    """The store is damaged, or is no store of ours. Only the operator can mend that."""


class DamagedVersionError(StoreError):
    def __init__(self, digest: bytes) -> None:
        super().__init__(f"Version {digest.hex()} is damaged. Run `vtsync-server verify`.")
