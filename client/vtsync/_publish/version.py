"""What is being published: a file, a sequence or a tree, which may be changing meanwhile."""

import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from glob import escape
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple, TypeVar

from vtsync._core.restarts import with_restarts
from vtsync._core.tracker import Tracker
from vtsync._local.reading import Content, Opener, hashed, rereadable_input
from vtsync._tree.exclusions import as_rules
from vtsync._tree.live_scan import LiveScan, live_scan
from vtsync_codec.base.errors import InputError
from vtsync_codec.base.source import Source
from vtsync_codec.protocol.wire.listing import Entry, unpack_listing
from vtsync_codec.protocol.wire.opening import PROTOCOL_VERSION, Offer, Opening
from vtsync_codec.protocol.wire.site import tree_packs

Value = TypeVar("Value")


class Stored(NamedTuple):
    """A content that the site must hold."""

    key: bytes
    size: int
    open: Opener
    is_digest: bool = True  # whether the key is the content's SHA-256
    is_downloaded: bool = True  # a plain form is only ever read by ranges


@dataclass(frozen=True)
class Version:
    opening: Opening
    content: Source  # of a tree, its listing
    listing: Sequence[Entry] = ()
    scan: LiveScan | None = None

    @property
    def size(self) -> int:
        return sum(entry.size for entry in self.listing) if self.scan else self.content.size

    def contents(self) -> list[Stored]:
        own = Stored(self.opening.digest, self.opening.size, lambda: nullcontext(self.content))
        packs = [
            Stored(pack.key, pack.size, partial(self.open_files, pack.files), len(pack.files) == 1)
            for pack in tree_packs(self.listing)
        ]
        return [own, *packs]

    def open_files(self, files: Sequence[Entry]) -> AbstractContextManager[Source]:
        assert self.scan
        return self.scan.reopen_joined(files)


@dataclass(frozen=True)
class Input:
    content: Content
    alphabet: str | None
    exclude: Sequence[str]
    site: Path | None  # if it is a folder
    tracker: Tracker

    def run(self, lock: AbstractContextManager[object], job: Callable[[Version], Value]) -> Value:
        """Reads under the lock, or a publish that had to wait would put back what it saw before."""
        if isinstance(self.content, os.PathLike) and Path(self.content).is_dir():
            root = Path(self.content)
            if self.alphabet is not None:
                raise InputError("A folder has no alphabet. Publish its sequences one by one.")
            patterns = self._patterns(root)
            with lock, live_scan(root, patterns, self.tracker) as scan:
                return scan.until_settled(lambda: job(_tree_version(scan)))
        with rereadable_input(self.content, self.alphabet) as open_content, lock:
            return with_restarts(self.tracker, partial(self._run_on_file, open_content, job))

    def _run_on_file(self, open_content: Opener, job: Callable[[Version], Value]) -> Value:
        with hashed(open_content, self.alphabet, self.tracker) as (content, digest):
            opening = _opening(digest, content.size, self.alphabet, is_tree=False)
            return job(Version(opening, content))

    def _patterns(self, root: Path) -> list[str]:
        """A site inside the tree is left out, or each publish would publish the last."""
        patterns = as_rules(self.exclude)
        if not self.site or not self.site.resolve().is_relative_to(root.resolve()):
            return patterns
        inner = self.site.resolve().relative_to(root.resolve())
        if not inner.parts:
            raise InputError(f"{root} cannot be its own site. Name another folder for the site.")
        # The first rule that matches decides, and "!" drops all before it.
        in_force = reversed([*takewhile(lambda rule: rule != "!", reversed(patterns))])
        return ["/" + escape(inner.as_posix()), *in_force]


def _tree_version(scan: LiveScan) -> Version:
    listing = scan.listing()
    opening = _opening(listing.sha256(), listing.size, None, is_tree=True)
    return Version(opening, listing, unpack_listing(bytes(listing)), scan)


def _opening(digest: bytes, size: int, alphabet: str | None, *, is_tree: bool) -> Opening:
    return Opening(
        digest, size, alphabet, is_tree, offer=Offer.SITE, protocol_version=PROTOCOL_VERSION
    )
