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


@dataclass
class _Turn:
    """The latest on one connection."""

    is_asked: bool = False
    round_trip: int = 0


class CountingRelay:
    def __init__(self, upstream_port: int, link: Link) -> None:
        self._upstream, self._link = ("127.0.0.1", upstream_port), link
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self.bytes = 0
        self.turns = 0  # times that the server spoke after the client had
        # The longest chain of turns that each began after the last was answered.
        self.round_trips = 0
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
        turn = _Turn()
        with client, socket.create_connection(self._upstream) as server:
            upward = threading.Thread(target=self._carry, args=[client, server, True, turn])
            upward.start()
            self._carry(server, client, False, turn)
            upward.join()

    def _carry(self, source: socket.socket, sink: socket.socket, upward: bool, turn: _Turn) -> None:
        in_flight: SimpleQueue[tuple[float, bytes]] = SimpleQueue()
        delivery = threading.Thread(target=_deliver, args=[in_flight, sink])
        delivery.start()
        with suppress(OSError):
            while data := source.recv(1 << 16):
                with self._lock:
                    self.bytes += len(data)
                    self._count_turn(turn, upward)
                    start = max(self._busy_until[upward], time.monotonic())
                    self._busy_until[upward] = start + len(data) / self._link.bytes_per_second
                    in_flight.put((self._busy_until[upward] + self._link.round_trip / 2, data))
        in_flight.put((0, b""))
        delivery.join()

    def _count_turn(self, turn: _Turn, upward: bool) -> None:
        if upward and not turn.is_asked:
            turn.round_trip = self.round_trips + 1
        elif not upward and turn.is_asked:
            self.turns += 1
            self.round_trips = max(self.round_trips, turn.round_trip)
        turn.is_asked = upward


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
