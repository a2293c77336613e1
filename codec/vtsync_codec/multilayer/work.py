"""Bounds a search by counting, so that the outcome is the same on every machine."""

# A step is roughly a microsecond of work, and keeps at most 16 bytes.
DEFAULT_STEPS = 10_000_000
SYMBOLS_PER_STEP = 2000

# A sound search reads a long copy about four times, and that is not held against it.
_FREE_PASSES = 10
_SYMBOLS_PER_FREE_STEP = 4000


class OutOfWorkError(Exception):
    """Ends a search. It never leaves the package: a result says that it is incomplete."""


class Work:
    def __init__(self, steps: int, length: int) -> None:
        self.complete = True  # until any part of the search is left undone
        self._steps = steps + length // _SYMBOLS_PER_FREE_STEP
        self._free_symbols = _FREE_PASSES * length

    def spend(self, steps: int) -> None:
        self._steps -= steps
        if self._steps < 0:
            self.complete = False
            raise OutOfWorkError

    def read(self, symbols: int, steps: int = 0) -> None:
        """Account for a scan, which takes `steps` if it is slower than most."""
        if symbols <= self._free_symbols:
            self._free_symbols -= symbols
        else:
            self.spend(steps or symbols // SYMBOLS_PER_STEP)
