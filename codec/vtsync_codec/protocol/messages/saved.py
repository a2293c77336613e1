"""Saved messages of either code: reading one, and repairing a copy with it."""

import json
from functools import partial
from os import PathLike
from typing import Annotated

from pydantic import Field, TypeAdapter, ValidationError

from vtsync_codec.base import wire
from vtsync_codec.base.errors import FormatError, InputError
from vtsync_codec.base.source import Bytes, Readable, Source, as_source
from vtsync_codec.cascade.oneway.message import CascadeMessage, read_cascade, repair_cascade
from vtsync_codec.multilayer.content import repair_content
from vtsync_codec.multilayer.message import Message, first_problem
from vtsync_codec.multilayer.work import DEFAULT_STEPS, OnProgress
from vtsync_codec.protocol.messages.view_message import ViewMessage, repair_under_view
from vtsync_codec.protocol.wire.opening import read_view

AnyMessage = Message | CascadeMessage | ViewMessage

_JSON: TypeAdapter[AnyMessage] = TypeAdapter(Annotated[AnyMessage, Field(discriminator="kind")])
# Either form of a message shows what it is within so many bytes.
_HEAD_SIZE = 16


def unpack_message(data: Readable | str) -> AnyMessage:
    """Read a message that is packed, or JSON. A `str` is JSON itself, and never a file's name."""
    if isinstance(data, str) and "{" in data[:_HEAD_SIZE]:
        return _from_json(data.encode(errors="replace"))
    if not isinstance(data, Source | Bytes | PathLike):
        raise InputError(
            f"A saved message is bytes, JSON text or a Path, and this {type(data).__name__} is not."
        )
    source = as_source(data)
    head = bytes(source.read(0, min(source.size, _HEAD_SIZE)))
    if not wire.is_sealed(head) and b"{" in head:
        return _from_json(bytes(source))
    # Another file is refused by its start alone, so it is not read whole.
    kind, reader = wire.unseal(source.read(0, source.size) if wire.is_sealed(head) else head)
    return _read_view(reader) if kind == wire.MessageKind.VIEW else _read_code(kind, reader)


def repair(
    stale: Readable,
    message: AnyMessage | Readable | str,
    *,
    work: int = DEFAULT_STEPS,
    on_progress: OnProgress | None = None,
) -> Source:
    """The content that the message, which may still be packed, was made from.

    The result is checked against its SHA-256. It reads from `stale`, which must stay as it is for
    as long as the result is used. A multilayer search gives up after `work` steps.
    """
    if isinstance(stale, AnyMessage):
        raise InputError("`repair` takes the stale copy first, and then the message. Swap them.")
    if not isinstance(message, AnyMessage):
        message = unpack_message(message)
    if isinstance(message, ViewMessage):
        of_plain = partial(repair, work=work, on_progress=on_progress)
        return repair_under_view(as_source(stale), message, of_plain)
    if isinstance(message, CascadeMessage):
        return repair_cascade(as_source(stale), message)
    return repair_content(as_source(stale), message, work=work, on_progress=on_progress)


def _read_view(reader: wire.Reader) -> ViewMessage:
    view, digest, size = read_view(reader), reader.take(wire.DIGEST_SIZE), reader.varint()
    plain = _read_code(*wire.unseal(reader.rest()))
    return ViewMessage(view=view, digest=digest, size=size, plain=plain)


def _read_code(kind: wire.MessageKind, reader: wire.Reader) -> Message | CascadeMessage:
    if kind == wire.MessageKind.VIEW:
        raise reader.error("it has a view inside a view")
    read = read_cascade if kind == wire.MessageKind.CASCADE else Message.read_body
    message = read(reader)
    reader.finish()
    return message


def _from_json(data: bytes) -> AnyMessage:
    try:
        # An editor or a shell may have saved it with a byte-order mark, or as UTF-16.
        return _JSON.validate_json(data.decode(json.detect_encoding(data), "replace"))
    except ValidationError as error:
        problem = first_problem(error)
        raise FormatError(f"The message is damaged: {problem}. Get a fresh copy of it.") from None
