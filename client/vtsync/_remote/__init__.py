"""Where a pull gets all that follows the opening.

interface   what a pull needs of the other side
server      the replies of a vtsync server
site        the files of a static site
"""

from collections.abc import Sequence

from vtsync._http.session import Session
from vtsync._remote.interface import Remote
from vtsync._remote.server import ServerRemote
from vtsync._remote.site import SiteRemote
from vtsync_codec.protocol.wire.listing import Entry
from vtsync_codec.protocol.wire.opening import Offer, Opening


def remote_for(
    session: Session, opening: Opening, listing: Sequence[Entry] = (), *, raw: bool
) -> Remote:
    """The side that sent this opening. With `raw`, it offers no view.

    A site needs a tree's `listing` to find its files.
    """
    if opening.offer == Offer.SITE:
        return SiteRemote(session, opening, listing, raw=raw)
    return ServerRemote(session, opening, raw=raw)
