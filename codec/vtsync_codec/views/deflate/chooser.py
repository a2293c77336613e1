"""Finds the model that predicts best, by trying others where the present one needs corrections.

The choice carries over from stream to stream, since most archives have one encoder. It changes
only for a clear gain, so that two versions of an archive settle on the same model.
"""

from bisect import bisect_left

from vtsync_codec.base.source import Source
from vtsync_codec.views.deflate.models import Model, candidates
from vtsync_codec.views.deflate.predictor import Predictor
from vtsync_codec.views.kernels import find_corrected

# A change must save this many corrections, and a quarter of them all.
_LEAST_GAIN = 3
# A trial covers this many tokens at least.
_TRIAL_TOKENS = 4096
# It goes on until it has met this many corrections.
_TRIAL_CORRECTIONS = 48
# Trials are earned by the bytes predicted, so an unknown encoder costs little time.
_FIRST_TRIALS = 1000
_BYTES_PER_TRIAL = 1 << 15
_RECENT_MODELS = 4
# zlib ends a block after 2^(memLevel + 6) tokens, or one less.
_MEMORY_BY_TOKENS = {(64 << memory) - less: memory for memory in range(1, 8) for less in (0, 1)}


class Chooser:
    def __init__(self) -> None:
        self._recent = [Model()]
        self._credit = _FIRST_TRIALS * _BYTES_PER_TRIAL

    @property
    def model(self) -> Model:
        return self._recent[0]

    def earn(self, predicted_bytes: int) -> None:
        self._credit = min(self._credit + predicted_bytes, _FIRST_TRIALS * _BYTES_PER_TRIAL)

    def improve(
        self, plain: Source, position: int, tokens: memoryview, corrections: memoryview, window: int
    ) -> bool:
        """Change the model if another does better on the tokens that start at `position`."""
        wrong = find_corrected(corrections, _TRIAL_TOKENS)
        if len(wrong) < _LEAST_GAIN:
            return False
        tried = tokens[: max(_TRIAL_TOKENS, wrong[:_TRIAL_CORRECTIONS][-1] + 1)]
        present = bisect_left(wrong, len(tried))
        best, allowed = None, min(present - _LEAST_GAIN, present * 3 // 4)
        for model in self._other_models(len(tokens), window):
            self._credit -= _BYTES_PER_TRIAL
            _, count = Predictor.at(model, plain, position).correct(tried, allowed)
            if count <= allowed:
                best, allowed = model, count - 1
            if allowed < 0:
                break
        if best is not None:
            self._recent = list(dict.fromkeys([best, *self._recent]))[:_RECENT_MODELS]
        return best is not None

    def _other_models(self, block_tokens: int, window: int) -> list[Model]:
        if self._credit <= 0:
            return []
        memory = _MEMORY_BY_TOKENS.get(block_tokens)
        models = [*self._recent, *candidates((8, 9, memory) if memory else (8, 9), window)]
        if self._credit < len(models) * _BYTES_PER_TRIAL:
            return self._recent[1:]
        return list(dict.fromkeys(models))[1:]
