"""A relay on loopback that understands just enough HTTP to spoil any one exchange."""

import re
import socket
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from io import BufferedReader
from urllib.parse import urlsplit

from tests.harness.faults.listener import Listener


@dataclass
class Exchange:
    """One request, and the means to answer it rightly or wrongly."""

    number: int
    head: bytes
    body: bytes  # as on the wire
    _relay: "Relay"
    _client: socket.socket
    has_reply_body: bool = False  # known once the server has been asked

    @property
    def target(self) -> str:
        return self.head.split()[1].decode()

    @property
    def resumes(self) -> bool:
        """Whether it asks for the rest of a reply."""
        return bool(re.search(rb"(?i)\nrange:|/from/[1-9]|\?start=[1-9]", self.head))

    def ask_server(self) -> tuple[bytes, bytes]:
        """The head and the body of the real reply, as on the wire."""
        with (
            socket.create_connection(self._relay.upstream) as server,
            server.makefile("rb") as file,
        ):
            server.sendall(self.head + self.body)
            head, body = _read_message(file)
        self.has_reply_body = bool(_unchunked(body) if _is_chunked(head) else body)
        return head, body

    def true_body(self) -> bytes:
        head, body = self.ask_server()
        return _unchunked(body) if _is_chunked(head) else body

    def forward(self) -> None:
        self.send(b"".join(self.ask_server()))

    def reply(self, body: bytes = b"", status: int = 200, headers: Iterable[str] = ()) -> None:
        lines = [f"HTTP/1.1 {status} {HTTPStatus(status).phrase}", f"content-length: {len(body)}"]
        self.send("\r\n".join([*lines, *headers, "", ""]).encode() + body)

    def send(self, data: bytes) -> None:
        self._relay.bytes_down += len(data)
        self._client.sendall(data)

    def cut(self, after: int = 0) -> None:
        """Send this much of the real reply, and hang up."""
        self.send(b"".join(self.ask_server())[:after])
        self._client.shutdown(socket.SHUT_RDWR)

    def stall(self) -> None:
        """Say nothing until the client leaves."""
        self._client.recv(1)

    def flood(self, start: bytes, filler: bytes) -> None:
        """A body without end."""
        self.send(b"HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n" + start)
        while True:
            self.send(filler)


class Relay(Listener):
    """Passes each exchange to `handle`, which forwards it until it is set to something else."""

    def __init__(self, upstream_url: str) -> None:
        upstream = urlsplit(upstream_url)
        self.upstream = upstream.hostname, upstream.port or 80
        self.handle: Callable[[Exchange], object] = Exchange.forward
        super().__init__()
        self.reset()

    def reset(self) -> None:
        self.seen: list[Exchange] = []
        self.connections = self.bytes_up = self.bytes_down = 0

    def _serve(self, client: socket.socket) -> None:
        with suppress(OSError, EOFError), client, client.makefile("rb") as file:
            while True:
                head, body = _read_message(file)
                self.bytes_up += len(head) + len(body)
                self.seen.append(exchange := Exchange(len(self.seen), head, body, self, client))
                self.handle(exchange)


def _read_message(file: BufferedReader) -> tuple[bytes, bytes]:
    head = b""
    while not head.endswith(b"\r\n\r\n"):
        head += _line(file)
    if not _is_chunked(head):
        length = re.search(rb"(?i)\ncontent-length: *(\d+)", head)
        return head, file.read(int(length[1]) if length else 0)
    body, size = bytearray(), -1
    while size:
        size = int(line := _line(file), 16)
        body += line + file.read(size + 2)
    return head, bytes(body)


def _line(file: BufferedReader) -> bytes:
    if not (line := file.readline()):
        raise EOFError
    return line


def _is_chunked(head: bytes) -> bool:
    return b"\ntransfer-encoding: chunked" in head.lower()


def _unchunked(body: bytes) -> bytes:
    pieces, start = [], 0
    while start < len(body):
        data = body.index(b"\n", start) + 1
        size = int(body[start:data], 16)
        pieces.append(body[data : data + size])
        start = data + size + 2
    return b"".join(pieces)
