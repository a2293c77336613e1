"""A static site's side of a pull. It has only files, and the reader works out which to ask for."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial

from vtsync._core.errors import NotFoundError
from vtsync._http.session import Call, Session
from vtsync._remote.interface import NoPatchError, OpenPatch
from vtsync._remote.site_content import SiteContent, missing_as_gone, not_a_page
from vtsync._remote.site_ranges import Ranges
from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.base.wire import MAX_SIZE
from vtsync_codec.protocol.repair.attempt import Attempt, one_region
from vtsync_codec.protocol.wire.listing import Entry
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.patch_address import PatchAddress
from vtsync_codec.protocol.wire.site import Pack, Patched, SiteOffer, small_packs, spans_of

# A smaller download costs no more than asking what the copy lacks.
_WORTH_A_REPAIR = 1000


class SiteRemote:
    def __init__(
        self, session: Session, opening: Opening, listing: Sequence[Entry], *, raw: bool
    ) -> None:
        self._session, self._root, self._listing, self._raw = session, opening, listing, raw
        self._offer = SiteOffer.unpack(opening.payload)
        self._ranges = Ranges(session)
        self._contents: dict[bytes, SiteContent] = {}
        self._packs = small_packs(listing)
        self.fixed_bundles: Sequence[Sequence[Entry]] | None = [pack.files for pack in self._packs]

    def patch(self, opening: Opening, have: bytes) -> OpenPatch | None:
        is_offered = self._offer.has(Patched.OBJECT, have, raw=self._raw)
        if not is_offered or opening.digest != self._root.digest:
            return None
        return partial(self._fetch_patch, PatchAddress(have, opening.digest))

    def repairs(self, opening: Opening, stale: Source) -> Iterator[Attempt]:
        root = self._root
        if 0 < opening.download_size <= _WORTH_A_REPAIR or opening.digest in self._packed:
            return
        # A host that ignores Range sends all of the first file asked for, so that is the download.
        is_plain_form = root.plain_form == (opening.digest, opening.size)
        if not is_plain_form or self._content(root.digest, root.size).serves_ranges():
            content = self._content(opening.digest, opening.size)
            yield from content.repairs(stale, opening.download_size)

    def download(self, opening: Opening, start: int) -> Iterable[Bytes]:
        if opening.digest not in self._packed:
            return self._content(opening.digest, opening.size).download(start)
        pack, offset = self._packed[opening.digest]
        return self._content(pack.key, pack.size).download(offset + start, offset + opening.size)

    def part_patch(self, old_listing: bytes, part: int) -> OpenPatch | None:
        if not self._offer.has(Patched.PARTS, old_listing, raw=self._raw):
            return None
        return partial(self._fetch_patch, PatchAddress(old_listing, self._root.digest, part))

    def open_file(self, entry: Entry, copy_size: int) -> Opening:
        return Opening(entry.digest, entry.size, protocol_version=self._root.protocol_version)

    def bundle_attempts(
        self, members: Sequence[int], size: int, stale: Source
    ) -> Iterator[Attempt]:
        content = self._content(Pack([self._listing[member] for member in members]).key, size)
        if stale.size:
            yield from content.repairs(stale)
        yield Attempt("full", content.download, one_region(size, "fetched"))

    @cached_property
    def _packed(self) -> dict[bytes, tuple[Pack, int]]:
        """Where each small file of the tree is, for a pull of that file alone."""
        return {
            entry.digest: (pack, offset)
            for pack in self._packs
            for entry, (offset, _) in zip(pack.files, spans_of(pack.files), strict=True)
        }

    def _content(self, key: bytes, size: int) -> SiteContent:
        """The same for a repair and for the download after it, which may use the same reply."""
        return self._contents.setdefault(key, SiteContent(self._session, self._ranges, key, size))

    def _fetch_patch(self, address: PatchAddress) -> Iterator[bytes]:
        try:
            with missing_as_gone():
                yield from not_a_page(self._session.read(Call("GET", address.path), MAX_SIZE))
        except NotFoundError as error:
            raise NoPatchError("The site no longer has this patch.", error.status) from None
