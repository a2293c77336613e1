"""Coverage-guided fuzzing, of every target or of those named. It needs `pip install atheris`.

python -m tests.harness.fuzz [SECONDS [TARGET...]]
"""

import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import atheris

# numba cannot compile instrumented code, so modules that hold kernels are left as they are.
package = Path(str(find_spec("vtsync_codec").origin)).parent  # type: ignore[union-attr]
with_kernels = [
    ".".join(path.relative_to(package.parent).with_suffix("").parts)
    for path in package.rglob("*.py")
    if "kernel\ndef " in path.read_text()
]
with atheris.instrument_imports(include=["vtsync_codec"], exclude=with_kernels):
    import vtsync_codec.protocol.repair.rounds
    import vtsync_codec.views.warm_up  # noqa: F401
    from tests.harness.fuzz.targets import targets

    TARGETS = [targets()[name] for name in sys.argv[2:] or targets()]


def feed(data: bytes) -> None:
    """The first byte picks the target."""
    if data:
        TARGETS[data[0] % len(TARGETS)].feed(data[1:])


with tempfile.TemporaryDirectory() as examples:
    for index, target in enumerate(TARGETS):
        for number, example in enumerate(target.examples):
            target.feed(example)  # compiles the kernels before the clock starts
            Path(examples, f"{index}-{number}").write_bytes(bytes([index]) + example)
    seconds = sys.argv[1] if len(sys.argv) > 1 else 600
    options = [f"-max_total_time={seconds}", "-timeout=30", "-rss_limit_mb=1000"]
    atheris.Setup([sys.argv[0], examples, *options], feed)
    atheris.Fuzz()
