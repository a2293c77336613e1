"""The released commits, which are taken from the repository's history."""

import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]
COMMITS = {
    "1.0": "b21accb77454c3b918531e140f9259ae6eb425db",
    "1.1": "2c2e2e7de1e2f00245c277ee80333e3477e2e421",
}


def source_of(release: str, folder: Path) -> Path:
    """Unpack a release under `folder`, unless it is there already."""
    root = folder / COMMITS[release]
    if not root.exists():
        command = ["git", "archive", COMMITS[release]]
        archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE)
        assert archive.returncode == 0, "The clone lacks the release. Run `git fetch --unshallow`."
        (unpacking := root.with_suffix(".partial")).mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", unpacking], input=archive.stdout, check=True)
        unpacking.rename(root)
    return root
