"""The codes that the paper simulates, and the random channel that it sends them through."""

from dataclasses import dataclass, replace
from math import log2
from random import Random

from vtsync_codec.base.errors import InputError
from vtsync_codec.multilayer.choose import check_edits
from vtsync_codec.multilayer.params import Params, RandomBinary, ReedSolomon

# A trial holds X, Y and its list in memory, in every worker.
MAX_TRIAL_LENGTH = 1 << 26


@dataclass(frozen=True)
class Setup:
    """A code, and the edits that it faces: all deletions, or a mix with insertions."""

    params: Params
    length: int
    edits: int
    mixed: bool = False

    def __post_init__(self) -> None:
        check_edits(self.edits)
        most = min(self.params.capacity, MAX_TRIAL_LENGTH)
        if self.length < max(self.edits, 1):
            raise InputError(
                f"A trial needs a length of at least 1, and no more edits than symbols. Here the "
                f"length is {self.length:,} and the edits are {self.edits}. Change one of them."
            )
        if self.length > most:
            raise InputError(
                f"This setup takes a length of at most {most:,}. Change the length or the code."
            )

    @property
    def rate(self) -> float:
        return rate(self.params, self.length)

    def draw(self, random: Random) -> tuple[bytes, bytes]:
        """A uniform X and its copy Y. In a mix, the number of deletions is uniform too."""
        q = self.params.alphabet_size
        if 256 % q:
            x = bytes(random.choices(range(q), k=self.length))
        else:
            x = random.randbytes(self.length).translate(bytes(range(q)) * (256 // q))
        y = bytearray(x)
        deletions = random.randint(0, self.edits) if self.mixed else self.edits
        for _ in range(deletions):
            del y[random.randrange(len(y))]
        for _ in range(self.edits - deletions):
            y.insert(random.randint(0, len(y)), random.randrange(q))
        return x, bytes(y)


def rate(params: Params, length: int) -> float:
    """The paper's R_sync: the size of the message over the size of X."""
    return params.bit_length / (length * log2(params.alphabet_size))


def _setup(
    edits: int,
    layers: tuple[int, int],
    chunk_length: int,
    parity: ReedSolomon | RandomBinary | None = None,
) -> Setup:
    params = Params(layers=layers, chunk_length=chunk_length, parity=parity)
    return Setup(params, params.capacity, edits)


# The paper numbers two setups 8. Those of its guess-based decoder get a g here, and "gc" is the
# code that it compares with Guess & Check.
SETUPS = {
    "1": _setup(3, (5, 3), 4, ReedSolomon(checks=1)),
    "2": _setup(3, (5, 3), 4, ReedSolomon(checks=2)),
    "3": _setup(3, (5, 3), 4, ReedSolomon(checks=3)),
    "4": _setup(4, (5, 3), 4, ReedSolomon(checks=4)),
    "5": _setup(7, (9, 7), 6, ReedSolomon(checks=7)),
    "6": _setup(7, (9, 9), 6, RandomBinary(checks=50)),
    "7": _setup(9, (15, 12), 6, RandomBinary(checks=55)),
    "8": _setup(10, (20, 20), 7, RandomBinary(checks=60)),
    "g8": _setup(3, (5, 3), 4),
    "g9": _setup(3, (5, 3), 6),
    "g10": _setup(4, (5, 3), 4),
    "g11": _setup(4, (5, 3), 6),
    "gc": _setup(8, (16, 8), 8, RandomBinary(checks=60)),
}


def paper_setup(name: str, *, mixed: bool = False) -> Setup:
    if name not in SETUPS:
        raise InputError(f"There is no setup {name!r}. Choose from {', '.join(SETUPS)}.")
    return replace(SETUPS[name], mixed=mixed)
