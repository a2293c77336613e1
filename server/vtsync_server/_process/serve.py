"""Runs the app on uvicorn: the socket, the connection's limits, and a graceful stop."""

import asyncio
import ipaddress
import logging
import os
import signal
import socket
from pathlib import Path
from typing import Any

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from vtsync_codec.base.errors import InputError
from vtsync_server._process.app import create_app
from vtsync_server._settings import Settings

# A client on a slow machine may search a large file for minutes between two requests.
KEEP_ALIVE_SECONDS = 300
# Under the 30 seconds after which most supervisors kill.
SHUTDOWN_SECONDS = 25
MAX_HEAD_SIZE = 64 << 10

_log = logging.getLogger("vtsync.server.life")


class _BoundedProtocol(HttpToolsProtocol):
    """uvicorn lets a request's head grow, and take, without end."""

    _head_size: int | None = 0  # None inside a body
    _head_timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await_head()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_timer()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._head_size is not None:
            self._head_size += len(data)
        super().data_received(data)
        if self.transport.is_closing():
            return
        if (self._head_size or 0) > MAX_HEAD_SIZE:
            self.send_400_response(f"The request's head is over {MAX_HEAD_SIZE:,} bytes.")
        elif self.cycle and self.cycle.response_complete:  # a next head, or a refused body's rest
            self._await_head()

    def on_headers_complete(self) -> None:
        self._head_size = None
        self._stop_timer()
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head_size = 0
        super().on_message_complete()

    def _await_head(self) -> None:
        if self._head_timer is None:
            self._head_timer = self.loop.call_later(self.timeout_keep_alive, self.transport.close)

    def _stop_timer(self) -> None:
        if self._head_timer is not None:
            self._head_timer.cancel()
            self._head_timer = None


def configure(app: ASGIApp, **options: Any) -> uvicorn.Config:
    """Every header costs a pull bytes, so uvicorn adds none."""
    defaults: dict[str, Any] = {
        "http": _BoundedProtocol,
        "ws": "none",
        "server_header": False,
        "date_header": False,
        "log_config": None,
        "access_log": False,
        "timeout_keep_alive": KEEP_ALIVE_SECONDS,
        "timeout_graceful_shutdown": SHUTDOWN_SECONDS,
    }
    return uvicorn.Config(app, **defaults | options)


def check_exposure(address: str, settings: Settings, allow_anonymous_writes: bool) -> None:
    if not (ipaddress.ip_address(address).is_loopback or settings.token or allow_anonymous_writes):
        raise InputError(
            f"On {address}, anyone who reaches this machine could replace any object. "
            "Set VTSYNC_TOKEN, or pass --allow-anonymous-writes."
        )


def serve(
    settings: Settings,
    host: str,
    port: int,
    *,
    allow_anonymous_writes: bool,
    tls_cert: Path | None,
    tls_key: Path | None,
) -> None:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(f"{host!r} is not an address. Try --host 127.0.0.1.") from None
    family, *_, address = min(found)  # IPv4 where a name has both
    check_exposure(str(address[0]), settings, allow_anonymous_writes)

    config = configure(create_app(settings), ssl_certfile=tls_cert, ssl_keyfile=tls_key)
    try:
        config.load()
    except OSError as error:
        raise InputError(f"TLS cannot start ({error}). Check --tls-cert and --tls-key.") from None
    try:
        listener = socket.create_server(address, family=family, backlog=config.backlog)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {os.strerror(error.errno or 0)}. "
            "Choose another --host or --port."
        ) from None
    if hasattr(socket, "TCP_USER_TIMEOUT"):  # a reader that has stalled gives up its slot
        milliseconds = round(settings.idle_seconds * 1000)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, milliseconds)

    server = uvicorn.Server(config)
    for stop in (signal.SIGINT, signal.SIGTERM):
        # Covers the moments before uvicorn's own handler, and after: it raises the signal again.
        signal.signal(stop, server.handle_exit)
    bound_host, bound_port = listener.getsockname()[:2]
    bound_host = f"[{bound_host}]" if family == socket.AF_INET6 else bound_host
    url = f"{'https' if config.ssl else 'http'}://{bound_host}:{bound_port}"
    _log.info("listening", extra={"fields": {"url": url, "store": str(settings.store)}})
    server.run([listener])
    _log.info("stopped")
