"""Puts content together from the plain bytes of its members, and a recipe that is not trusted."""

from collections.abc import Iterable, Iterator

from vtsync_codec.base.source import Bytes
from vtsync_codec.base.wire import Reader
from vtsync_codec.views.archives.recipe import CRC_SIZE, Item, Streams
from vtsync_codec.views.archives.tar_headers import TarEditor
from vtsync_codec.views.archives.wrappers import (
    LONGEST_HEADER,
    Checksum,
    GzipTimes,
    Wrapper,
    wrapped,
)
from vtsync_codec.views.archives.zip_records import LONGEST_RECORD, ZipGuesser
from vtsync_codec.views.deflate.models import Model
from vtsync_codec.views.deflate.stream import Description, fold_stream
from vtsync_codec.views.limits import MAX_DESCRIPTION_SIZE


def fold_archive(data: Reader, recipe: Reader, streams: Streams) -> Iterator[Bytes]:
    position, model = 0, Model()
    guesser, editor, times = ZipGuesser(), TarEditor(), GzipTimes()
    while recipe.has_more():
        chunks: Iterable[Bytes] = ()
        match recipe.take(1)[0]:
            case Item.GAP:
                chunks = data.chunks(recipe.varint())
            case Item.KEPT:
                chunks = recipe.chunks(recipe.varint())
            case Item.ZIP:
                chunks = [guesser.restore(position, recipe.sized(LONGEST_RECORD))]
            case Item.TAR:
                chunks = [editor.restore(recipe)]
            case Item.MODEL:
                model = Model.read(recipe)
            case Item.MEMBER:
                wrapper = Wrapper(recipe.varint(max(Wrapper)))
                header = recipe.sized(LONGEST_HEADER)
                if wrapper is Wrapper.GZIP:
                    header = times.restore(header)
                chunks = wrapped(wrapper, header, _body(wrapper, model, data, recipe, streams))
            case _:
                raise recipe.error("it holds an unknown item")
        for chunk in chunks:
            position += len(chunk)
            yield chunk


def _body(
    wrapper: Wrapper, model: Model, data: Reader, recipe: Reader, streams: Streams
) -> Iterator[Bytes]:
    crc, size = int.from_bytes(recipe.take(CRC_SIZE), "little"), recipe.varint()
    blocks = recipe.sized(MAX_DESCRIPTION_SIZE + 1)
    description = Description(model, blocks, recipe.sized(MAX_DESCRIPTION_SIZE))
    checksum = Checksum(wrapper)
    if stream := streams.get((crc, size)):
        for chunk in data.chunks(size):
            checksum.add(chunk)
        yield from stream.chunks()
    else:
        yield from fold_stream(description, lambda count: checksum.add(data.take(count)), size)
    yield checksum.trailer()
