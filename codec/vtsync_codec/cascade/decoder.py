"""The cascade's decoder. It does no I/O: a source gives clues, and it places what they reveal."""

from collections.abc import Iterator
from typing import Protocol

from vtsync_codec.cascade.draft import Draft
from vtsync_codec.cascade.fingerprint import Fingerprinter
from vtsync_codec.cascade.level import Clue, Level, Sample, Syndromes
from vtsync_codec.cascade.search import Search
from vtsync_codec.cascade.single_edits import repair_single_edits
from vtsync_codec.cascade.stale import StaleCopy


class ClueSource(Protocol):
    hasher: Fingerprinter

    def clues(self, draft: Draft) -> Iterator[Clue]:
        """Clues about the draft's gaps. The draft is up to date whenever the next is drawn."""


def descend(draft: Draft, source: ClueSource) -> None:
    """Place all that the source's clues allow. What is left in the gaps must come as bytes."""
    stale = StaleCopy(draft.stale, source.hasher)
    for clue in source.clues(draft):
        match clue:
            case Level():
                draft.place(Search(draft, stale, clue).run())
            case Syndromes():
                draft.place(repair_single_edits(draft, stale, clue))
            case Sample():
                clue.found.extend(Search(draft, stale, clue.level).run())
