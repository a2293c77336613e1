"""Step 6: keep the candidates that satisfy the whole message.

Those of the full search lie within the edit budget already: each fix undoes edits that a gap had.
"""

from collections.abc import Iterable, Iterator

from vtsync_codec.multilayer.draft import Draft
from vtsync_codec.multilayer.problem import Problem


def verify(problem: Problem, drafts: Iterable[Draft]) -> Iterator[Draft]:
    for draft in drafts:
        if not any(problem.owed(draft).tolist()) and not problem.owed_parity(draft):
            yield draft
