"""Patches from an earlier version, whose content is read back from the site itself."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from vtsync._core.tracker import Tracker
from vtsync._publish.contents import Scratch, read_content
from vtsync._publish.ledger import Ledger, Patches, VersionRecord
from vtsync._publish.storage import Storage
from vtsync._publish.version import Version
from vtsync_codec.base.errors import LimitError, NotWorthwhileError
from vtsync_codec.base.source import Bytes, SliceSource, Source
from vtsync_codec.base.wire import MAX_SIZE
from vtsync_codec.cascade.static.packing import damaged
from vtsync_codec.protocol.delta.make import make
from vtsync_codec.protocol.wire.listing import Entry, unpack_listing
from vtsync_codec.protocol.wire.parts import tree_parts
from vtsync_codec.protocol.wire.patch_address import PatchAddress
from vtsync_codec.protocol.wire.patch_header import uses_view
from vtsync_codec.protocol.wire.site import Pack, Patched, spans_of, tree_packs


@dataclass
class Patcher:
    """Writes the patches from one base to the version that is being published."""

    storage: Storage
    ledger: Ledger
    base: VersionRecord
    version: Version
    tracker: Tracker
    patches: Patches = field(default_factory=Patches)
    bytes_written: int = 0

    def run(self) -> None:
        base, version = self.base, self.version
        address = PatchAddress(base.digest, version.opening.digest)
        with Scratch(self.storage) as scratch:
            old = scratch.keep(read_content(self.storage, base.digest, base.size))
            _check(old, base.digest)
            self.ledger.enter([_path(address)])
            pieces = make([old], [version.content], self.storage.temporary_file)
            # A pull turns to the patches of a tree's files only after that of its listing.
            limit = MAX_SIZE if version.scan else version.opening.download_size
            self._write(address, scratch, pieces, limit)
            old_listing = unpack_listing(bytes(old)) if base.is_tree and version.scan else []
        parts = tree_parts(old_listing, version.listing)
        addresses = [address._replace(part=number) for number in range(len(parts))]
        self.ledger.enter(map(_path, addresses))
        packs = tree_packs(old_listing)
        for address, part in zip(addresses, parts, strict=True):
            with Scratch(self.storage) as scratch, version.open_files(part.targets) as target:
                bases = self._old_files(part.bases, packs, scratch)
                pieces = make(bases, _split(target, part.targets), self.storage.temporary_file)
                self._write(address, scratch, pieces, part.size)

    def _write(
        self, address: PatchAddress, scratch: Scratch, pieces: Iterable[Bytes], limit: int
    ) -> None:
        """Write the patch, unless it is no smaller than `limit` or not worth making."""
        with suppress(LimitError):
            patch = scratch.keep(self._within(pieces, limit))
            self.bytes_written += self.storage.write(_path(address), patch.chunks(), is_final=True)
            self.patches.files.append(_path(address))
            self.patches.flags |= Patched.OBJECT if address.part is None else Patched.PARTS
            self.patches.flags |= Patched.VIEW * uses_view(bytes(patch.read(0, 1)))

    def _within(self, pieces: Iterable[Bytes], limit: int) -> Iterator[Bytes]:
        for piece in pieces:
            self.tracker.check()
            if (limit := limit - len(piece)) <= 0:
                raise NotWorthwhileError("The patch is larger than a download.")
            yield piece

    def _old_files(
        self, files: Sequence[Entry], packs: list[Pack], scratch: Scratch
    ) -> list[Source]:
        wanted = {entry.digest for entry in files}
        found: dict[bytes, Source] = {}
        for pack in packs:
            if not wanted.isdisjoint(entry.digest for entry in pack.files):
                content = scratch.keep(read_content(self.storage, pack.key, pack.size))
                digests = (entry.digest for entry in pack.files)
                found.update(zip(digests, _split(content, pack.files), strict=True))
        return [_check(found[entry.digest], entry.digest) for entry in files]


def _path(address: PatchAddress) -> str:
    return address.path.removeprefix("/")


def _split(joined: Source, files: Sequence[Entry]) -> list[Source]:
    return [SliceSource(joined, *span) for span in spans_of(files)]


def _check(content: Source, digest: bytes) -> Source:
    if content.sha256() != digest:
        raise damaged("it does not match its digest")
    return content
