"""Moves a window over a stream's plain bytes, and replays an encoder in it."""

from collections.abc import Callable

from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.views.deflate.models import Model, rules_of
from vtsync_codec.views.errors import UnusualStreamError
from vtsync_codec.views.kernels import HISTORY, LOOKAHEAD, PADDING, RING, Matcher, integers, padded

_FIRST_READ = 1 << 16
_LARGEST_READ = 1 << 20


class Predictor:
    """What it predicts depends on the bytes and the tokens, never on where its reads end."""

    def __init__(self, model: Model, read: Callable[[int], Bytes], size: int) -> None:
        """`read(count)` gives the next bytes, of `size` in all."""
        self._read, self._unread, self._read_size = read, size, _FIRST_READ
        # The position 0 ends a hash chain, so the stream starts after one unused byte.
        self._window, self._at = padded(b"\0"), 1
        self.switch(model)

    @classmethod
    def at(cls, model: Model, plain: Source, position: int) -> "Predictor":
        """A predictor that is in the state of having switched to `model` at `position`."""
        start = cursor = max(position - HISTORY, 0)

        def read(count: int) -> Bytes:
            nonlocal cursor
            cursor += count
            return plain.read(cursor - count, cursor)

        predictor = cls(model, read, plain.size - start)
        predictor.pass_stored(position - start)
        return predictor

    @property
    def remaining(self) -> int:
        return self._unread + self._end - self._at

    def switch(self, model: Model) -> None:
        self._matcher = Matcher(rules_of(model), self._window)

    def start_block(self) -> None:
        self._matcher.start_block()

    def pass_stored(self, count: int) -> bytes:
        """Pass the bytes of a stored block, and return them."""
        if count > self.remaining:
            raise UnusualStreamError
        self._look_ahead(count)
        if count:
            self._matcher.drop_deferred()
        self._at += count
        return self._window[self._at - count : self._at]

    def correct(self, tokens: memoryview, allowed: int | None = None) -> tuple[memoryview, int]:
        """Each token's correction, and how many are not 0. It gives up after `allowed` of those."""
        corrections = integers(len(tokens))
        allowed = len(tokens) if allowed is None else allowed
        return corrections, self._replay(tokens, corrections, False, allowed)

    def tokens(self, corrections: memoryview) -> memoryview:
        tokens = integers(len(corrections))
        self._replay(tokens, corrections, True, len(tokens))
        return tokens

    @property
    def _end(self) -> int:
        return len(self._window) - PADDING

    def _replay(
        self, tokens: memoryview, corrections: memoryview, is_folding: bool, allowed: int
    ) -> int:
        done = corrected = 0
        while done < len(tokens) and corrected <= allowed:
            self._look_ahead(LOOKAHEAD + 1)
            stop = self._end - LOOKAHEAD if self._unread else self._end
            self._at, more, wrong = self._matcher.replay(
                self._at, stop, tokens[done:], corrections[done:], is_folding, allowed - corrected
            )
            if not more:
                raise UnusualStreamError
            done, corrected = done + more, corrected + wrong
        return corrected

    def _look_ahead(self, count: int) -> None:
        if self._end - self._at >= count or not self._unread:
            return
        shift = max(self._at - HISTORY, 0) // RING * RING
        fresh = min(max(count, self._read_size), self._unread)
        self._window = padded(self._window[shift : self._end], self._read(fresh))
        self._matcher.move_to(self._window, shift)
        self._at -= shift
        self._unread -= fresh
        self._read_size = min(2 * self._read_size, _LARGEST_READ)
