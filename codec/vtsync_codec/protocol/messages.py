"""Saved messages of either code: reading one, and repairing a copy with it."""

import json
from typing import Annotated

from pydantic import Field, TypeAdapter, ValidationError

from vtsync_codec.base import wire
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Bytes, Source, as_source
from vtsync_codec.cascade.oneway.message import CascadeMessage, read_cascade, repair_cascade
from vtsync_codec.multilayer.content import repair_content
from vtsync_codec.multilayer.message import Message, first_problem

_JSON: TypeAdapter[Message | CascadeMessage] = TypeAdapter(
    Annotated[Message | CascadeMessage, Field(discriminator="kind")]
)


def unpack_message(data: Bytes) -> Message | CascadeMessage:
    """Read a message that is packed, or JSON."""
    if not wire.is_sealed(data) and b"{" in bytes(data[:16]):
        return _from_json(bytes(data))
    kind, reader = wire.unseal(data)
    read = read_cascade if kind == wire.MessageKind.CASCADE else Message.read_body
    message = read(reader)
    reader.finish()
    return message


def repair(stale: Source | Bytes, message: Message | CascadeMessage) -> Source:
    """The content that the message was made from, checked against its SHA-256.

    The result reads from `stale`, which must stay as it is for as long as the result is used.
    """
    if isinstance(message, CascadeMessage):
        return repair_cascade(as_source(stale), message)
    return repair_content(as_source(stale), message)


def _from_json(data: bytes) -> Message | CascadeMessage:
    try:
        # An editor or a shell may have saved it with a byte-order mark, or as UTF-16.
        return _JSON.validate_json(data.decode(json.detect_encoding(data), "replace"))
    except ValidationError as error:
        problem = first_problem(error)
        raise FormatError(f"The message is damaged: {problem}. Get a fresh copy of it.") from None
