"""The little that the protocol needs of HTTP, and the blocking form of it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any, Generic, Protocol, TypeVar

import httpx

from vtsync._http.endpoint import Endpoint
from vtsync_codec.base.errors import InputError

Http = TypeVar("Http", httpx.Client, httpx.AsyncClient)
Exchange = tuple[httpx.Response, Iterator[bytes]]  # a reply's head, and its body as it arrives


class Transport(Protocol):
    def client_for(self, url: httpx.URL) -> httpx.Client | httpx.AsyncClient:
        """The client whose headers and settings a request to `url` takes."""

    def exchange(self, request: httpx.Request, **options: Any) -> AbstractContextManager[Exchange]:
        """Send one request, with the options of `httpx.Client.send`."""


class Connections(Generic[Http]):
    """The caller's own httpx client, or one per scheme, made when it is first needed."""

    def __init__(self, endpoint: Endpoint, make: Callable[..., Http], given: Http | None) -> None:
        self._endpoint = endpoint
        self._make: Callable[..., Http] = make
        self._given: Http | None = given
        self._made: dict[str, Http] = {}
        self._lock = threading.Lock()

    def client_for(self, url: httpx.URL) -> Http:
        if self._given is not None:
            return self._given
        with self._lock:
            if url.scheme not in self._made:
                self._made[url.scheme] = self._connect(url.scheme)
            return self._made[url.scheme]

    def release(self) -> list[Http]:
        """The clients to close. The caller's own stays open."""
        with self._lock:
            made, self._made = self._made, {}
        return list(made.values())

    def _connect(self, scheme: str) -> Http:
        context = self._endpoint.ssl_context(scheme)
        try:
            return self._make(verify=context, timeout=self._endpoint.timeout)
        except (ImportError, ValueError, httpx.InvalidURL):
            raise InputError(
                "HTTP_PROXY, HTTPS_PROXY, ALL_PROXY or NO_PROXY is not usable. Write a proxy like "
                "http://host:3128. A SOCKS proxy needs `pip install httpx[socks]`."
            ) from None


class BlockingTransport(Connections[httpx.Client]):
    @contextmanager
    def exchange(self, request: httpx.Request, **options: Any) -> Iterator[Exchange]:
        client = self.client_for(request.url)
        with closing(client.send(request, stream=True, **options)) as response:
            # A mock transport, or one of the caller's hooks, may have read the body already.
            read = response.is_stream_consumed
            yield response, iter([response.content]) if read else response.iter_raw()
