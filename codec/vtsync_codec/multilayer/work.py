"""Bounds a search by counting, so that the outcome is the same on every machine."""

# A step is roughly a microsecond of work, and keeps at most 16 bytes.
DEFAULT_STEPS = 10_000_000
SYMBOLS_PER_STEP = 2000

# A sound search reads a long copy about four times, and encodes it about twice.
_FREE_PASSES = 8
_FREE_ENCODINGS = 4
# A message with costly parameters earns itself at most this many times the budget.
_MOST_FREE = 40
# What is kept about each page of a long copy, in all its hypotheses.
_SYMBOLS_PER_FREE_STEP = 4000


class OutOfWorkError(Exception):
    """Ends a search. It never leaves the package: a result says that it is incomplete."""


class Work:
    """The steps left for a search. The scans that any search of this copy needs come on top."""

    def __init__(self, steps: int, length: int, encoding_steps: int) -> None:
        self.complete = True  # until any part of the search is left undone
        self._steps = steps + length // _SYMBOLS_PER_FREE_STEP
        self._free_scans = _FREE_PASSES * length // SYMBOLS_PER_STEP
        self._free_scans += min(_FREE_ENCODINGS * encoding_steps, _MOST_FREE * steps)

    def spend(self, steps: int, scanning: int = 0) -> None:
        if scanning <= self._free_scans:
            self._free_scans -= scanning
        else:
            steps += scanning
        self._steps -= steps
        if self._steps < 0:
            self.complete = False
            raise OutOfWorkError
