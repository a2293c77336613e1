"""Step 6: keep the candidates that satisfy the whole message.

They lie within the edit budget by construction, because every fix undoes edits that a gap had.
"""

from collections.abc import Iterable, Iterator

from vtsync_codec.multilayer.draft import Draft
from vtsync_codec.multilayer.problem import Problem


def verify(problem: Problem, drafts: Iterable[Draft]) -> Iterator[Draft]:
    for draft in drafts:
        if not any(problem.owed(draft).tolist()) and not problem.owed_parity(draft):
            yield draft
