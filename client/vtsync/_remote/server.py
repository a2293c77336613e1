"""The replies of a vtsync server, which answers queries.

The codes are imported only once a copy needs repair: they take longer to load than a current
copy, a patch or a small download takes in all.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from vtsync._core.errors import NotFoundError
from vtsync._http.failures import UnexplainedNotFoundError
from vtsync._http.session import Call, Session
from vtsync._remote import reads
from vtsync._remote.interface import NoPatchError, OpenPatch
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.base.wire import MAX_SIZE, Reader
from vtsync_codec.protocol.repair.attempt import Attempt
from vtsync_codec.protocol.wire.listing import Entry
from vtsync_codec.protocol.wire.names import to_base64url
from vtsync_codec.protocol.wire.opening import MAX_WAIT_SECONDS, Offer, Opening
from vtsync_codec.protocol.wire.patch_address import PatchAddress


class ServerRemote:
    fixed_bundles: Sequence[Sequence[Entry]] | None = None

    def __init__(self, session: Session, opening: Opening, *, raw: bool) -> None:
        self._session = session
        self._root = opening
        self._raw = raw

    def patch(self, opening: Opening, have: bytes) -> OpenPatch | None:
        if opening.offer == Offer.PATCH:
            return lambda: [opening.payload]
        if opening.offer != Offer.PATCH_SIZE:
            return None
        size = Reader(opening.payload, "server's reply").varint()
        return partial(self._fetch_patch, PatchAddress(have, opening.digest, raw=self._raw), size)

    def repairs(self, opening: Opening, stale: Source) -> Iterator[Attempt]:
        from vtsync_codec.protocol.repair.repairs import attempts

        send = reads.queries_of(self._session, opening)
        return attempts(opening, stale, send, self._session.tracker.note)

    def download(self, opening: Opening, start: int) -> Iterable[Bytes]:
        return reads.download(self._session, opening, start)

    def part_patch(self, old_listing: bytes, part: int) -> OpenPatch | None:
        address = PatchAddress(old_listing, self._root.digest, part, self._raw)
        return (
            partial(self._fetch_patch, address, MAX_SIZE)
            if self._root.protocol_version >= 2
            else None
        )

    def open_file(self, entry: Entry, copy_size: int) -> Opening:
        if self._root.protocol_version < 2 or not copy_size:
            return Opening(entry.digest, entry.size, protocol_version=self._root.protocol_version)
        query = f"size={copy_size}{'&raw=1' if self._raw else ''}"
        target = f"/v1/versions/{to_base64url(entry.digest)}/opening?{query}"
        call = Call("GET", target, extra_timeout=MAX_WAIT_SECONDS, is_immutable=True)
        with reads.pinned():
            opening = Opening.unpack(self._session.fetch(call, reads.MAX_OPENING_SIZE))
        if (opening.digest, opening.size) != (entry.digest, entry.size):
            raise FormatError("The server's reply is about another file. Try again.")
        return opening

    def bundle_attempts(
        self, members: Sequence[int], size: int, stale: Source
    ) -> Iterator[Attempt]:
        from vtsync_codec.protocol.repair.repairs import attempts, fetch_whole

        opening, send = reads.open_bundle(self._session, self._root, members, size)
        yield from attempts(opening, stale, send, self._session.tracker.note)
        yield fetch_whole(opening, send)

    def _fetch_patch(self, address: PatchAddress, limit: int) -> Iterator[bytes]:
        try:
            yield from self._session.read(
                Call("GET", address.path, extra_timeout=MAX_WAIT_SECONDS), limit
            )
        except (NotFoundError, UnexplainedNotFoundError) as error:
            raise NoPatchError(str(error), error.status) from None
