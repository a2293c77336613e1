"""The vtsync server is an ASGI app that runs alone or mounted inside another."""

from vtsync_server._core.settings import Settings
from vtsync_server._process.app import create_app

__all__ = ["Settings", "create_app"]
