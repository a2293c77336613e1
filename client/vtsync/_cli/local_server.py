"""A real server for the length of a demo. It is a process: the client never imports the server."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vtsync._core.errors import NetworkError

# A small, busy machine may take this long to import the server.
_START_SECONDS = 120


@contextmanager
def local_server() -> Iterator[str]:
    """Yield the URL of a server on loopback, with an empty store and no token."""
    # The user's settings are for a server of their own.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("VTSYNC_")}
    with tempfile.TemporaryDirectory(prefix="vtsync-demo-") as folder:
        log = Path(folder, "log")
        command = ["vtsync_server", "--store", f"{folder}/store", "--port=0", "--log-level=warning"]
        with log.open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, "-m", *command], stderr=output, env=environment
            )
        try:
            yield _await_address(process, log)
        finally:
            process.kill()  # Its store is thrown away, so there is nothing to wait for.
            process.wait()


def _await_address(process: subprocess.Popen[bytes], log: Path) -> str:
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        for line in log.read_text(errors="replace").splitlines():
            if line.startswith("{") and line.endswith("}") and "url" in (event := json.loads(line)):
                return str(event["url"])
        time.sleep(0.05)
    last_words = log.read_text(errors="replace").strip().rpartition("\n")[2]
    raise NetworkError(f"The server did not start. Run `vtsync-server` to see why. {last_words}")
