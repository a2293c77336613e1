"""The numpy arrays that the codec passes around.

On a 32-bit machine, numpy's indexes and default integers have 32 bits. Offsets always have 64, so
an index must become `Numbers` before it is multiplied into an offset or given to a kernel.
"""

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def ranges(starts: Numbers, counts: Numbers, step: int = 1) -> Numbers:
    """From each start, as many numbers as its count, `step` apart."""
    before = np.cumsum(counts, dtype=np.int64) - counts
    offsets: Numbers = np.repeat(starts - before * step, counts.astype(np.intp))
    return offsets + np.arange(len(offsets), dtype=np.int64) * step
