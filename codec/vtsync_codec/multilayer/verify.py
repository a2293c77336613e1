"""Step 6: keep the candidates that satisfy the whole message.

Those of the full search lie within `max_edits` already: each fix undoes edits that a gap had.
"""

from collections.abc import Iterable, Iterator

from vtsync_codec.multilayer.hypothesis import Hypothesis
from vtsync_codec.multilayer.problem import Problem


def verify(problem: Problem, hypotheses: Iterable[Hypothesis]) -> Iterator[Hypothesis]:
    for hypothesis in hypotheses:
        fits_syndromes = not any(problem.residual(hypothesis).tolist())
        if fits_syndromes and not problem.residual_parity(hypothesis):
            yield hypothesis
