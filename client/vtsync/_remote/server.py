"""The replies of a vtsync server, which answers queries.

The codes are imported only once a copy needs repair: they take longer to load than a current
copy, a patch or a small download takes in all.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from vtsync._http import reads
from vtsync._http.session import Call, Session
from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.base.wire import MAX_SIZE, Reader
from vtsync_codec.protocol.attempt import Attempt
from vtsync_codec.protocol.bundle import bundle_digest, pack_members
from vtsync_codec.protocol.listing import Entry
from vtsync_codec.protocol.opening import Offer, Opening
from vtsync_codec.protocol.patches.address import PatchAddress


class ServerRemote:
    def __init__(self, session: Session, opening: Opening, *, raw: bool) -> None:
        self._session = session
        self._root = opening
        self._raw = raw

    def patch(self, opening: Opening, have: bytes) -> Iterable[Bytes] | None:
        if opening.offer == Offer.PATCH:
            return [opening.payload]
        if opening.offer != Offer.PATCH_SIZE:
            return None
        size = Reader(opening.payload, "server's reply").varint()
        return self._fetch_patch(PatchAddress(have, opening.digest, raw=self._raw), size)

    def repairs(self, opening: Opening, stale: Source) -> Iterator[Attempt]:
        from vtsync_codec.protocol.repairs import attempts

        send = partial(reads.ask_version, self._session, opening.digest)
        return attempts(opening, stale, send, self._session.tracker.note)

    def download(self, opening: Opening, start: int) -> Iterable[Bytes]:
        return reads.download(self._session, opening, start)

    def part_patch(self, old_listing: bytes, part: int) -> Iterable[Bytes]:
        address = PatchAddress(old_listing, self._root.digest, part, self._raw)
        return self._fetch_patch(address, MAX_SIZE)

    def open_file(self, entry: Entry, copy_size: int) -> Opening:
        return Opening(entry.digest, entry.size, exchange=self._root.exchange)

    def bundle_attempts(
        self, members: Sequence[int], size: int, stale: Source
    ) -> Iterator[Attempt]:
        from vtsync_codec.protocol.repairs import attempts, fetch_whole

        listing = self._root.digest
        opening = Opening(bundle_digest(listing, members), size, exchange=self._root.exchange)
        send = partial(reads.ask_bundle, self._session, listing, pack_members(members))
        yield from attempts(opening, stale, send, self._session.tracker.note)
        yield fetch_whole(opening, send)

    def _fetch_patch(self, address: PatchAddress, limit: int) -> Iterator[bytes]:
        yield self._session.fetch(Call("GET", address.path), limit)
