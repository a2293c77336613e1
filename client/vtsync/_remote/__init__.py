"""Where a pull gets all that follows the opening.

interface   what a pull needs of the other side
server      the replies of a vtsync server
"""

from vtsync._http.session import Session
from vtsync._remote.interface import Remote
from vtsync._remote.server import ServerRemote
from vtsync_codec.protocol.opening import Opening


def remote_for(session: Session, opening: Opening, *, raw: bool) -> Remote:
    """The side that sent this opening. With `raw`, it offers no view."""
    return ServerRemote(session, opening, raw=raw)
