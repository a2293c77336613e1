"""Coverage-guided fuzzing, of every target or of those named. `make fuzz` sets it up.

tests/harness/fuzz/sanitized [SECONDS [TARGET...]]
"""

import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["vtsync_codec"]):
    from tests.harness.fuzz.targets import targets

    TARGETS = [targets()[name] for name in sys.argv[2:] or targets()]
    # The codec imports some modules only on first use, and those are instrumented too.
    for target in TARGETS:
        for example in target.examples:
            target.feed(example)


def feed(data: bytes) -> None:
    """The first byte picks the target."""
    if data:
        TARGETS[data[0] % len(TARGETS)].feed(data[1:])


with tempfile.TemporaryDirectory() as examples:
    for index, target in enumerate(TARGETS):
        for number, example in enumerate(target.examples):
            Path(examples, f"{index}-{number}").write_bytes(bytes([index]) + example)
    seconds = sys.argv[1] if len(sys.argv) > 1 else 600
    options = [f"-max_total_time={seconds}", "-timeout=30", "-rss_limit_mb=2000"]
    atheris.Setup([sys.argv[0], examples, "-artifact_prefix=build/", *options], feed)
    atheris.Fuzz()
