"""The vtsync server, as an ASGI app that runs alone or mounted inside another."""

from vtsync_server._process.app import create_app
from vtsync_server._settings import Settings

__all__ = ["Settings", "create_app"]
