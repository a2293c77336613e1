"""What goes wrong with a plain form, or with a stream that is to be unfolded."""

from collections.abc import Iterator
from contextlib import contextmanager

from vtsync_codec.base.errors import FormatError


def damaged(problem: str) -> FormatError:
    return FormatError(f"The plain form is damaged: {problem}. Get a fresh copy of it.")


class UnusualStreamError(FormatError):
    """In unfolding, the stream has to stay as it is. In folding, its description is damaged."""

    def __init__(self) -> None:
        super().__init__("The plain form is damaged: a stream does not fold. Get a fresh copy.")


@contextmanager
def refusing_bad_indexes() -> Iterator[None]:
    """A stream that fails a kernel's bounds check is refused like any other unusual one."""
    try:
        yield
    except IndexError as error:
        raise UnusualStreamError from error
