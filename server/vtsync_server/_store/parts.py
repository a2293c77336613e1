"""A large request body is staged in the store in parts, where any replica finds them.

A part's key is `parts/ID-START-STOP`. Parts may overlap, since a sender cannot know whether the one
in flight at a cut has arrived. They are not synced to disk: a digest judges the whole.
"""

from collections.abc import Iterator
from itertools import groupby, takewhile
from typing import NamedTuple

from vtsync_server._store.backend import Backend

_PARTS = "parts"
ID_PATTERN = "[0-9a-f]{32}"
# Whatever the grace period, gc takes an upload that was added to this recently to be under way.
MIN_IDLE_SECONDS = 600


class StagedPart(NamedTuple):
    start: int
    stop: int
    key: str


class StagedParts:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def add(self, upload: str, start: int, data: bytes) -> None:
        key = f"{_PARTS}/{upload}-{start:016x}-{start + len(data):016x}"
        self._backend.write_unsynced(key, data)

    def chain(self, upload: str) -> list[StagedPart]:
        """Find parts that cover the body from its first byte on, as far as there is no gap."""
        chain: list[StagedPart] = []
        for part, size in self._scan(upload):
            reached = chain[-1].stop if chain else 0
            if part.start <= reached < part.stop and size == part.stop - part.start:
                chain.append(part)
        return chain

    def read(self, parts: list[StagedPart]) -> list[bytes | None]:
        return self._backend.each(self._backend.read, [part.key for part in parts])

    def delete(self, upload: str) -> None:
        self._backend.delete([part.key for part, _ in self._scan(upload)])

    def expire(self, now: float, grace: float) -> None:
        """Remove the uploads that nothing has been added to for the grace period."""
        before = now - max(grace, MIN_IDLE_SECONDS)
        for _, group in groupby(self._backend.scan(_PARTS), lambda s: s.name.partition("-")[0]):
            parts = list(group)
            if max(part.modified for part in parts) < before:
                self._backend.delete([f"{_PARTS}/{part.name}" for part in parts])

    def _scan(self, upload: str) -> Iterator[tuple[StagedPart, int]]:
        """Yield the parts in order of start, each with the size that it has in the store."""
        following = self._backend.scan(_PARTS, after=upload)
        for stored in takewhile(lambda each: each.name.startswith(upload), following):
            _, start, stop = stored.name.split("-")
            yield StagedPart(int(start, 16), int(stop, 16), f"{_PARTS}/{stored.name}"), stored.size
