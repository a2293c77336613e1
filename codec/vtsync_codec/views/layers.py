"""The plain form is a stack of layers.

A layer splits its content into data and a recipe, from which it can put the content together
again. The next layer takes that data as its content. Data stays in one piece, with no framing in
it, so whatever two versions share there is one long match.

    the last layer's data
    each layer's recipe, the last layer's first
    for each layer in that order: a byte for its kind, and six for the size of its recipe
    a byte for the number of layers

The code for archives is imported where it is used, since most syncs need none of it.
"""

from collections.abc import Callable, Collection, Iterator
from enum import IntEnum
from typing import IO

from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.base.spool import Spooled
from vtsync_codec.base.wire import Reader
from vtsync_codec.views import fasta, sampling
from vtsync_codec.views.archives.recipe import Streams
from vtsync_codec.views.buffers import ReadAhead, batched
from vtsync_codec.views.errors import damaged
from vtsync_codec.views.limits import MAX_DEPTH, most_plain

_MAX_LAYERS = MAX_DEPTH + 1
_SIZE_BYTES = 6

OnProgress = Callable[[int], None]


class LayerKind(IntEnum):
    ARCHIVE = 1
    FASTA = 2


class LayerStack:
    """Unfolds content into a spool, layer by layer."""

    def __init__(
        self, content: Source, spool: Spooled, new_scratch: Callable[[], IO[bytes]],
        on_progress: OnProgress,
    ) -> None:  # fmt: skip
        self.streams: Streams = {}
        self.is_damaged = False
        self._content, self._spool, self._new_scratch = content, spool, new_scratch
        self._on_progress = on_progress
        self._recipes: list[tuple[LayerKind, Spooled]] = []

    def unfold_archives(self, keep_folded: Collection[int], *, exact: bool) -> bool:
        """Add a layer for each level of archives, and return whether any was opened."""
        from vtsync_codec.views.archives.unfolding import Unfolder, holds_an_archive

        limit, found_any = most_plain(self._content.size), False
        for depth in range(MAX_DEPTH):
            if depth and not holds_an_archive(self._spool, self._busy):
                break
            content, recipe, on_progress = self._add(LayerKind.ARCHIVE)
            unfolder = Unfolder(content, self._spool, recipe, limit, on_progress, exact=exact)
            unfolder.run(() if depth else keep_folded)
            self.streams |= unfolder.streams
            if not depth:
                found_any, self.is_damaged = unfolder.found_any, unfolder.is_damaged
            if not unfolder.streams:
                break
        parts = sampling.samples(self._spool)
        if not found_any:  # An archive that has lost its start shows no stream at all.
            self.is_damaged |= sampling.is_mostly_dense(parts)
        elif sampling.has_wrapped_sequences(parts):
            self.unfold_fasta()
        return found_any

    def unfold_fasta(self) -> bool:
        """Add a layer that unwraps sequences, and return whether there were any."""
        content, recipe, on_progress = self._add(LayerKind.FASTA)
        fasta.unfold(content, self._spool, recipe, on_progress)
        return self._spool.size < content.size

    def finish(self) -> None:
        footer = b""
        for kind, recipe in reversed(self._recipes):
            self._copy(recipe, self._spool)
            footer += bytes([kind]) + recipe.size.to_bytes(_SIZE_BYTES, "little")
            recipe.truncate(0)
        self._spool.append(footer + bytes([len(self._recipes)]))

    def _add(self, kind: LayerKind) -> tuple[Source, Spooled, OnProgress]:
        """A new layer's content, recipe and progress. The spool is emptied for its data."""
        recipe = Spooled(self._new_scratch())
        self._recipes.append((kind, recipe))
        if len(self._recipes) == 1:
            return ReadAhead(self._content), recipe, self._on_progress
        content = Spooled(self._new_scratch())
        self._copy(self._spool, content)
        self._spool.truncate(0)
        return ReadAhead(content), recipe, self._busy

    def _copy(self, source: Source, spool: Spooled) -> None:
        for chunk in source.chunks():
            spool.append(chunk)
            self._busy(0)

    def _busy(self, _: int) -> None:
        self._on_progress(self._content.size)


def fold(plain: Source, streams: Streams) -> Iterator[Bytes]:
    layers = _read_footer(plain)
    data_size = plain.size - _footer_size(len(layers)) - sum(size for _, size in layers)
    if data_size < 0:
        raise damaged("it ends too early")
    chunks, start = plain.chunks(0, data_size), data_size
    for kind, size in layers:
        recipe = Reader(plain.chunks(start, start + size), damaged)
        chunks = batched(_fold_layer(kind, Reader(chunks, damaged), recipe, streams))
        start += size
    yield from chunks


def _fold_layer(kind: LayerKind, data: Reader, recipe: Reader, streams: Streams) -> Iterator[Bytes]:
    if kind is LayerKind.FASTA:
        yield from fasta.fold(data, recipe)
    else:
        from vtsync_codec.views.archives.folding import fold_archive

        yield from fold_archive(data, recipe, streams)
    data.finish()
    recipe.finish()


def _footer_size(layers: int) -> int:
    return layers * (1 + _SIZE_BYTES) + 1


def _read_footer(plain: Source) -> list[tuple[LayerKind, int]]:
    count = plain.read(plain.size - 1, plain.size)[0] if plain.size else 0
    if not 1 <= count <= _MAX_LAYERS or _footer_size(count) > plain.size:
        raise damaged("its last bytes list no layers")
    footer, layers = Reader(plain.chunks(plain.size - _footer_size(count)), damaged), []
    for _ in range(count):
        (kind,) = footer.take(1)
        if kind not in set(LayerKind):
            raise damaged("it has an unknown kind of layer")
        layers.append((LayerKind(kind), int.from_bytes(footer.take(_SIZE_BYTES), "little")))
    return layers
