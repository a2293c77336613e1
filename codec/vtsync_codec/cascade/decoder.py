"""The cascade's decoder. It does no I/O: a provider gives clues, and it places what they reveal."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.cascade.clues import (
    Checks,
    Clue,
    Evidence,
    Level,
    Lines,
    Overwrites,
    Sample,
    Syndromes,
)
from vtsync_codec.cascade.fingerprint import Fingerprinter
from vtsync_codec.cascade.in_place import apply_checks, repair_overwrites
from vtsync_codec.cascade.lines import find_lines
from vtsync_codec.cascade.search import Search
from vtsync_codec.cascade.single_edits import repair_single_edits
from vtsync_codec.cascade.stale import StaleCopy


class ClueProvider(Protocol):
    hasher: Fingerprinter

    def clues(self, assembly: Assembly) -> Iterator[Clue]:
        """Clues about the gaps. The assembly is up to date whenever the next is drawn."""


def descend(assembly: Assembly, provider: ClueProvider) -> None:
    """Place all that the clues allow. What is left in the gaps must come as bytes."""
    stale = StaleCopy(assembly.stale, provider.hasher)
    for clue in provider.clues(assembly):
        if isinstance(clue, Sample):
            clue.found.extend(_pieces(assembly, stale, clue.evidence))
        else:
            assembly.place(_pieces(assembly, stale, clue))


def _pieces(assembly: Assembly, stale: StaleCopy, evidence: Evidence) -> Iterable[Piece]:
    match evidence:
        case Level():
            return Search(assembly, stale, evidence).run()
        case Syndromes():
            return repair_single_edits(assembly, stale, evidence)
        case Overwrites():
            return repair_overwrites(assembly, stale, evidence)
        case Checks():
            return apply_checks(assembly, stale, evidence)
        case Lines():
            return find_lines(stale.source, evidence)
