"""The paths of a server's routes and of a site's own files.

The paths of a site's content and of patches are format, so the codec's `protocol.wire` has those.
"""

from urllib.parse import quote, urlencode

from vtsync_codec.protocol.wire.names import check_name, to_base64url

OBJECTS = "/v1/objects"
VERSIONS = "/v1/versions"
# A server and a site both answer here, which tells a missing name from a wrong address.
HEALTH_PATH = "healthz"
SITE_HEALTH = b"ok\n"
SERVER_HEALTH = b'{"status":"ok"}'
# A site has no file outside these two.
SITE_TOP_LEVEL = ("v1", HEALTH_PATH)
# A publisher keeps its lock and its ledger here. No pull reads them.
PUBLISHER_FOLDER = "v1/publisher"
# The data files, index files and patches of a site match this, and no other file does.
CONTENT_FILE_PATTERN = r"^v1/(data|index|patches/[\w-]{43})/[\w-]{43}[.\w]*$"


def by_name(route: str, name: str, **query: object) -> str:
    return with_query(f"/v1/{route}/{quote(check_name(name))}", **query)


def version(digest: bytes) -> str:
    return f"{VERSIONS}/{to_base64url(digest)}"


def queries(digest: bytes) -> str:
    return f"/v1/q/{to_base64url(digest)}"


def upload(key: str) -> str:
    return f"/v1/uploads/{key}"


def with_query(path: str, **query: object) -> str:
    """Parameters that are None are left out."""
    given = {key: value for key, value in query.items() if value is not None}
    return f"{path}?{urlencode(given, errors='replace')}" if given else path
