"""The server's half of a pull is to answer queries."""

from vtsync_codec.base.source import MemorySource
from vtsync_codec.base.wire import Reader
from vtsync_codec.protocol.serve.answers import ServedVersion
from vtsync_codec.protocol.wire.bundle import bundle_digest, bundle_entries, unpack_members
from vtsync_server._service.service import Service
from vtsync_server._store.trees import Table, pack_table, read_listing
from vtsync_server._store.upload import is_indexed
from vtsync_server._store.versions import VersionRef

# A query this short asks for a whole bundle, as every client without a copy does. Its answer takes
# seconds to compress, so it is cached.
_SHARED_QUERY_SIZE = 32


def answer(service: Service, version: VersionRef, query: bytes) -> bytes:
    return served_version(service, version).answer(query)


def answer_bundle(service: Service, listing: VersionRef, body: bytes) -> bytes:
    reader = Reader(body, "query")
    members = unpack_members(reader.sized())
    digest = bundle_digest(listing.digest, members)

    def tabulate() -> bytes:
        return pack_table(read_listing(service.content(listing)))

    def join() -> bytes:
        table = Table(service.cache.get(("listing", listing.digest), tabulate))
        files = bundle_entries(table, members)
        return b"".join(service.store.read_files(files))

    def answer_query() -> bytes:
        joined = MemorySource(service.cache.get(("bundle", digest), join))
        return ServedVersion(digest, joined, None).answer(query)

    query = bytes(reader.rest())
    if len(query) > _SHARED_QUERY_SIZE:
        return answer_query()
    return service.cache.get(("answer", digest, query), answer_query)


def served_version(service: Service, version: VersionRef) -> ServedVersion:
    index = service.store.versions.index(version.digest) if is_indexed(version.size) else None
    return ServedVersion(version.digest, service.content(version), index)
