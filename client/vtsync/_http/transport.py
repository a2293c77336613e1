"""The little that the protocol needs of HTTP, and the blocking form of it."""

import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any, Generic, Protocol, TypeVar

import httpx

from vtsync._core.errors import InputError
from vtsync._http.endpoint import Endpoint
from vtsync._http.local_site import FolderTransport
from vtsync._http.proxies import proxy_for

Http = TypeVar("Http", httpx.Client, httpx.AsyncClient)
OpenReply = tuple[httpx.Response, Iterator[bytes]]  # a reply's head, and its body as it arrives

# A new TLS connection costs ten times a check, so an idle one is kept: just short of the 300 s
# after which the server closes it.
_LIMITS = httpx.Limits(max_connections=100, max_keepalive_connections=20, keepalive_expiry=290)
# Linux grants a socket no larger buffer on request, and a smaller one would slow a long link down.
_MAX_SET_BUFFER = 200 << 10
# TCP stalls on a window below the 64 KiB that a segment may have.
_MIN_SET_BUFFER = 64 << 10


class Transport(Protocol):
    def client_for(self, url: httpx.URL) -> httpx.Client | httpx.AsyncClient:
        """The client whose headers and settings a request to `url` takes."""

    def send(self, request: httpx.Request, **options: Any) -> AbstractContextManager[OpenReply]:
        """Send one request, with the options of `httpx.Client.send`."""


class Connections(Generic[Http]):
    """The caller's own httpx client, or one per scheme and proxy, made when it is first needed."""

    def __init__(self, endpoint: Endpoint, make: type[Http], given: Http | None) -> None:
        if given is not None:
            _check_kind(given, make)
        self._endpoint = endpoint
        self._make: Callable[..., Http] = make
        self._given: Http | None = given
        self._made: dict[tuple[str, str | None], Http] = {}
        self._lock = threading.Lock()

    def client_for(self, url: httpx.URL) -> Http:
        if self._given is not None and not self._endpoint.folder:
            return self._given
        route = url.scheme, proxy_for(url)
        with self._lock:
            if route not in self._made:
                self._made[route] = self._connect(*route)
            return self._made[route]

    def release(self) -> list[Http]:
        """The clients to close. The caller's own stays open."""
        with self._lock:
            made, self._made = self._made, {}
        return list(made.values())

    def _connect(self, scheme: str, proxy: str | None) -> Http:
        endpoint = self._endpoint
        if endpoint.folder:
            return self._make(transport=FolderTransport(endpoint.folder))
        # For plain HTTP the context is never used, so it loads no certificates.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if scheme == "https":
            context = endpoint.ssl_context()
        has_tls = proxy is not None and proxy.lower().startswith("https:")
        proxy_context = endpoint.ssl_context() if has_tls else None
        make = httpx.HTTPTransport if self._make is httpx.Client else httpx.AsyncHTTPTransport
        try:
            transport = make(
                verify=context,
                proxy=proxy and httpx.Proxy(proxy, ssl_context=proxy_context),
                limits=_LIMITS,
                socket_options=_socket_options(endpoint.receiving.rate),
            )
        except (ImportError, ValueError, httpx.InvalidURL):
            raise InputError(
                f"The proxy in {scheme.upper()}_PROXY or ALL_PROXY is not usable. Write it like "
                "http://host:3128, or name the server in NO_PROXY. A SOCKS proxy needs "
                "`pip install httpx[socks]`."
            ) from None
        return self._make(transport=transport, timeout=endpoint.timeout)


def _check_kind(given: object, kind: type) -> None:
    """A wrapper that acts as the right kind of client is accepted too."""
    is_from_httpx = isinstance(given, httpx.Client | httpx.AsyncClient)
    if not (isinstance(given, kind) if is_from_httpx else hasattr(given, "build_request")):
        raise InputError(f"`http_client` is an httpx.{kind.__name__}, not {type(given).__name__}.")


def _socket_options(rate: float | None) -> list[tuple[int, int, int]]:
    """Under a low limit, a buffer of megabytes would fill at the link's full speed."""
    if rate is None or rate > _MAX_SET_BUFFER:
        return []
    return [(socket.SOL_SOCKET, socket.SO_RCVBUF, max(int(rate), _MIN_SET_BUFFER))]


class BlockingTransport(Connections[httpx.Client]):
    @contextmanager
    def send(self, request: httpx.Request, **options: Any) -> Iterator[OpenReply]:
        client = self.client_for(request.url)
        with closing(client.send(request, stream=True, **options)) as response:
            # A mock transport, or one of the caller's hooks, may have read the body already.
            read = response.is_stream_consumed
            yield response, iter([response.content]) if read else response.iter_raw()
