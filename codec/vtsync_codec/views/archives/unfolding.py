"""Splits content into the plain bytes of its members, and a recipe."""

from collections.abc import Callable, Collection
from contextlib import suppress

from vtsync_codec.base.source import SliceSource, Source
from vtsync_codec.base.wire import sized, varint
from vtsync_codec.views.archives.recipe import CRC_SIZE, Item
from vtsync_codec.views.archives.scanner import BombError, Inflated, Scanner
from vtsync_codec.views.archives.wrappers import Member, Wrapper
from vtsync_codec.views.archives.zip_records import Guesser, Record
from vtsync_codec.views.buffers import ReadAhead, Spool
from vtsync_codec.views.deflate.blocks import UnusualStreamError
from vtsync_codec.views.deflate.models import Model
from vtsync_codec.views.deflate.stream import Describer
from vtsync_codec.views.limits import most_plain


class Unfolder:
    def __init__(
        self, content: Source, data: Spool, recipe: Spool, limit: int,
        on_progress: Callable[[int], None], *, exact: bool,
    ) -> None:  # fmt: skip
        self.streams: dict[tuple[int, int], Source] = {}
        self._content, self._data, self._recipe = content, data, recipe
        self._on_progress = on_progress
        self._scanner = Scanner(content, limit, on_progress)
        self._describer, self._model, self._guesser = Describer(exact=exact), Model(), Guesser()
        # The content before `_copied` is in the data or the recipe. The recipe does not yet say so
        # for the part after `_listed`.
        self._listed = self._copied = 0
        self._member_bytes, self._saw_damage = 0, False

    @property
    def pays(self) -> bool:
        return self._member_bytes > 0

    @property
    def is_damaged(self) -> bool:
        return self._saw_damage and 2 * self._member_bytes < self._content.size

    def run(self, keep_folded: Collection[int]) -> None:
        """Members are numbered as the scanner finds them, the false ones too."""
        kept, number = set(keep_folded), 0
        for found in self._scanner:
            if isinstance(found, Record):
                self._add(Item.ZIP, found.start, found.start + len(found.data))
                self._recipe.append(sized(self._guesser.blank(found)))
                continue
            self._copy_gap(found.start)
            mark = self._data.size
            try:
                if number not in kept:
                    self._unfold(found)
                elif stop := self._scanner.measure(found):
                    self._member_bytes += stop - found.start
                    self._keep(found.start, stop)
            except BombError:
                self._data.truncate(mark)
                self._keep(found.start, self._content.size)
            number += 1
        self._list_gap(self._content.size)

    def _unfold(self, member: Member) -> None:
        mark = self._data.size
        inflated = self._scanner.inflate(member, self._data.append)
        if inflated is None:
            self._saw_damage |= member.wrapper is not Wrapper.ZLIB or not member.start
            self._data.truncate(mark)
            return
        try:
            self._add_member(member, inflated, SliceSource(self._data, mark, self._data.size))
        except UnusualStreamError:
            self._data.truncate(mark)
            self._keep(member.start, inflated.stop)

    def _add_member(self, member: Member, inflated: Inflated, plain: Source) -> None:
        model, blocks, corrections = self._describer.describe(
            inflated.stream,
            plain,
            member.window,
            lambda done: self._on_progress(min(member.start + done, inflated.stop)),
        )
        if model != self._model:
            self._recipe.append(bytes([Item.MODEL]) + model.pack())
            self._model = model
        self._add(Item.MEMBER, member.start, inflated.stop)
        crc = inflated.crc.to_bytes(CRC_SIZE, "little")
        self._recipe.append(bytes([member.wrapper]) + sized(member.header) + crc)
        self._recipe.append(varint(plain.size) + sized(blocks) + sized(corrections))
        self.streams[inflated.crc, plain.size] = inflated.stream
        self._member_bytes += inflated.stop - member.start
        self._scanner.take(inflated.stop)

    def _keep(self, start: int, stop: int) -> None:
        self._add(Item.KEPT, start, stop)
        self._recipe.append(varint(stop - start))
        for chunk in self._content.chunks(start, stop):
            self._recipe.append(chunk)
            self._on_progress(start)
        self._scanner.take(stop)

    def _add(self, item: Item, start: int, stop: int) -> None:
        """Begin the item that stands for the content from `start` to `stop`."""
        self._list_gap(start)
        self._recipe.append(bytes([item]))
        self._listed = self._copied = stop

    def _list_gap(self, stop: int) -> None:
        self._copy_gap(stop)
        if self._listed < stop:
            self._recipe.append(bytes([Item.GAP]) + varint(stop - self._listed))

    def _copy_gap(self, stop: int) -> None:
        for chunk in self._content.chunks(self._copied, stop):
            self._data.append(chunk)
            self._on_progress(stop)
        self._copied = max(self._copied, stop)


def holds_a_stream(content: Source, on_progress: Callable[[int], None]) -> bool:
    scanner = Scanner(ReadAhead(content), most_plain(content.size), on_progress)
    with suppress(BombError):
        return any(isinstance(found, Member) and scanner.measure(found) for found in scanner)
    return False


def member_digests(content: Source) -> dict[int, bytes]:
    """By the numbers that `Unfolder.run` gives the members."""
    content, digests = ReadAhead(content), {}
    scanner = Scanner(content, most_plain(content.size), lambda done: None)
    members = (found for found in scanner if isinstance(found, Member))
    with suppress(BombError):
        for number, member in enumerate(members):
            if stop := scanner.measure(member):
                digests[number] = SliceSource(content, member.start, stop).sha256()
                scanner.take(stop)
    return digests
