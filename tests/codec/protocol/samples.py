"""Content for the protocol's tests. The golden files were made from some of it."""

import hashlib
import random
from pathlib import Path

from tests.codec.support import prose

TEXT = prose(random.Random(0), 2 << 20)
NOISE = random.Random(0).randbytes(4 << 20)

GOLDEN_ROOT = Path(__file__).parents[2] / "golden"
GOLDEN = GOLDEN_ROOT / "cascade"
NEW = hashlib.shake_128(b"golden").digest(5003)
OLD = NEW[:700] + b"stale words" + NEW[700:3000] + NEW[3010:]
LARGE = hashlib.shake_128(b"golden").digest((1 << 20) + 5)
DIGEST = hashlib.sha256(NEW).digest()

# Version 2 of the protocol added these.
GOLDEN_2 = GOLDEN_ROOT / "exchange-2"
OLD_ZIP = (GOLDEN_2 / "old.zip").read_bytes()
NEW_ZIP = (GOLDEN_2 / "new.zip").read_bytes()
