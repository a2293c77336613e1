"""The cascade's decoder. It does no I/O: a provider gives clues, and it places what they reveal."""

from collections.abc import Iterator
from typing import Protocol

from vtsync_codec.cascade.assembly import Assembly
from vtsync_codec.cascade.clues import Clue, Level, Sample, Syndromes
from vtsync_codec.cascade.fingerprint import Fingerprinter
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
        match clue:
            case Level():
                assembly.place(Search(assembly, stale, clue).run())
            case Syndromes():
                assembly.place(repair_single_edits(assembly, stale, clue))
            case Sample():
                clue.found.extend(Search(assembly, stale, clue.level).run())
