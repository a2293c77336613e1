"""Moves a window over a stream's plain bytes, and replays an encoder in it."""

from collections.abc import Callable

import numpy as np

from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.views.deflate import chains, matching
from vtsync_codec.views.deflate.blocks import UnusualStreamError
from vtsync_codec.views.deflate.models import Model, rules_of
from vtsync_codec.views.deflate.tokens import LONGEST, WINDOW, Integers, padded

_FIRST_READ, _LARGEST_READ = 1 << 16, 1 << 20
# A match can reach back one window, and grow backwards from there by its length.
_HISTORY = WINDOW + 2 * LONGEST


class Predictor:
    """What it predicts depends on the bytes and the tokens, never on where its reads end."""

    def __init__(self, model: Model, read: Callable[[int], Bytes], size: int) -> None:
        """`read(count)` gives the next bytes, of `size` in all."""
        self._read, self._unread, self._read_size = read, size, _FIRST_READ
        self._data, self._at = padded(), chains.FIRST_POSITION
        self._end = self._at  # the byte before the stream is one of the padding
        self._chains = np.empty(chains.SIZE, np.int32)
        self.switch(model)

    @classmethod
    def at(cls, model: Model, plain: Source, position: int) -> "Predictor":
        """One that is in the state of having switched to `model` at `position`."""
        start = cursor = max(position - _HISTORY, 0)

        def read(count: int) -> Bytes:
            nonlocal cursor
            cursor += count
            return plain.read(cursor - count, cursor)

        predictor = cls(model, read, plain.size - start)
        predictor.stored(position - start)
        return predictor

    @property
    def remaining(self) -> int:
        return self._unread + self._end - self._at

    def switch(self, model: Model) -> None:
        self.model, self._rules = model, rules_of(model)
        self._memory = np.zeros(matching.MEMORY_SIZE, np.int32)
        chains.clear(self._chains, self._rules)

    def start_block(self) -> None:
        matching.start_block(self._memory)

    def stored(self, count: int) -> bytes:
        """Pass the bytes of a stored block."""
        if count > self.remaining:
            raise UnusualStreamError
        self._look_ahead(count)
        if count:
            matching.forget(self._memory)
        self._at += count
        return self._data[self._at - count : self._at].tobytes()

    def correct(self, tokens: Integers, allowed: int | None = None) -> tuple[Integers, int]:
        """Each token's correction, and how many are not 0. Gives up after `allowed` of those."""
        corrections = np.empty_like(tokens)
        allowed = len(tokens) if allowed is None else allowed
        return corrections, self._replay(tokens, corrections, False, allowed)

    def tokens(self, corrections: Integers) -> Integers:
        tokens = np.empty_like(corrections)
        self._replay(tokens, corrections, True, len(tokens))
        return tokens

    def _replay(
        self, tokens: Integers, corrections: Integers, is_folding: bool, allowed: int
    ) -> int:
        done = corrected = 0
        while done < len(tokens) and corrected <= allowed:
            self._look_ahead(matching.LOOKAHEAD + 1)
            stop = self._end - matching.LOOKAHEAD if self._unread else self._end
            self._at, more, wrong = matching.replay(
                self._data, self._end, self._at, stop, self._rules, self._chains, self._memory,
                tokens[done:], corrections[done:], is_folding, allowed - corrected,
            )  # fmt: skip
            if self._at < 0 or not more:
                raise UnusualStreamError
            done, corrected = done + more, corrected + wrong
        return corrected

    def _look_ahead(self, count: int) -> None:
        if self._end - self._at >= count or not self._unread:
            return
        shift = max(self._at - _HISTORY, 0) // chains.RING * chains.RING
        if shift:
            chains.slide(self._chains, shift)
        fresh = min(max(count, self._read_size), self._unread)
        self._data = padded(self._data[shift : self._end].data, self._read(fresh))
        self._at, self._end = self._at - shift, self._end - shift + fresh
        self._unread -= fresh
        self._read_size = min(2 * self._read_size, _LARGEST_READ)
