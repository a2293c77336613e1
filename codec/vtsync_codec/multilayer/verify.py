"""Step 6: keep the candidates that satisfy the whole message.

Those of the full search lie within `max_edits` already: each fix undoes edits that a gap had.
"""

from collections.abc import Iterable, Iterator

from vtsync_codec.multilayer.hypothesis import Hypothesis
from vtsync_codec.multilayer.problem import Problem


def verify(problem: Problem, hypotheses: Iterable[Hypothesis]) -> Iterator[Hypothesis]:
    for hypothesis in hypotheses:
        if not any(problem.residual(hypothesis).tolist()) and not problem.residual_parity(
            hypothesis
        ):
            yield hypothesis
