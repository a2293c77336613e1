"""Keeps each measurement as it ends, so that a run of an hour can be stopped and resumed."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vtsync_codec.lab.report import Report
from vtsync_codec.lab.setups import Setup
from vtsync_codec.lab.simulate import simulate

_LEAST_TRIALS = 20


class Results:
    def __init__(self, folder: Path, scale: float) -> None:
        self.folder = folder
        self._scale = scale
        folder.mkdir(parents=True, exist_ok=True)

    def measure(self, name: str, trials: int, run: Callable[[int], dict[str, Any]]) -> Any:
        """The saved result if it has enough trials, or else a new one."""
        trials = max(round(trials * self._scale), min(trials, _LEAST_TRIALS))
        path = self.folder / f"{name}.json"
        if not path.exists() or json.loads(path.read_text())["trials"] < trials:
            print(f"{name}: {trials:,} trials", file=sys.stderr)
            path.write_text(json.dumps(run(trials) | {"trials": trials}))
        return json.loads(path.read_text())

    def simulate(self, name: str, setup: Setup, trials: int) -> Report:
        saved = self.measure(name, trials, lambda count: simulate(setup, count).model_dump())
        return Report.model_validate(saved)
