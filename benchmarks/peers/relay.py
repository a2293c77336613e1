"""A TCP relay on loopback that counts bytes and turns, and can imitate a slow link."""

import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Self


@dataclass(frozen=True)
class Link:
    bytes_per_second: float = float("inf")  # each way
    round_trip: float = 0.0


class CountingRelay:
    def __init__(self, upstream_port: int, link: Link) -> None:
        self._upstream, self._link = ("127.0.0.1", upstream_port), link
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self.bytes = 0
        self.turns = 0  # times that the server spoke after the client had
        self._lock = threading.Lock()
        self._busy_until = {True: 0.0, False: 0.0}  # by direction: connections share the link

    def __enter__(self) -> Self:
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                threading.Thread(target=self._connect, args=[client], daemon=True).start()

    def _connect(self, client: socket.socket) -> None:
        time.sleep(self._link.round_trip)  # TCP's handshake
        asked = threading.Event()
        with client, socket.create_connection(self._upstream) as server:
            upward = threading.Thread(target=self._carry, args=[client, server, True, asked])
            upward.start()
            self._carry(server, client, False, asked)
            upward.join()

    def _carry(
        self, source: socket.socket, sink: socket.socket, upward: bool, asked: threading.Event
    ) -> None:
        in_flight: SimpleQueue[tuple[float, bytes]] = SimpleQueue()
        delivery = threading.Thread(target=_deliver, args=[in_flight, sink])
        delivery.start()
        with suppress(OSError):
            while data := source.recv(1 << 16):
                with self._lock:
                    self.bytes += len(data)
                    self.turns += not upward and asked.is_set()
                    asked.set() if upward else asked.clear()
                    start = max(self._busy_until[upward], time.monotonic())
                    self._busy_until[upward] = start + len(data) / self._link.bytes_per_second
                    in_flight.put((self._busy_until[upward] + self._link.round_trip / 2, data))
        in_flight.put((0, b""))
        delivery.join()


def _deliver(in_flight: "SimpleQueue[tuple[float, bytes]]", sink: socket.socket) -> None:
    with suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while True:
            arrival, data = in_flight.get()
            if not data:
                sink.shutdown(socket.SHUT_WR)
                return
            time.sleep(max(arrival - time.monotonic(), 0))
            sink.sendall(data)
