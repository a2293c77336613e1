"""`vtsync-client` has no server and no library for buckets, and says what to install for them."""

import importlib.metadata
import subprocess
import sys
from pathlib import Path

import pytest

LEFT_OUT = ["fastapi", "uvicorn", "obstore", "galois", "vtsync_server"]


def run_light(*arguments):
    """Runs the command in a process that cannot import what the light distribution leaves out."""
    script = f"import sys; sys.modules.update(dict.fromkeys({LEFT_OUT})); import vtsync.__main__"
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_it_publishes_to_a_folder(vtsync):
    Path("notes").write_bytes(b"content")
    assert run_light("publish", "notes", "site").returncode == 0
    assert vtsync("pull", "notes", "-", "--server", "./site").output == b"content"


@pytest.mark.parametrize(
    ("line", "subject"), [("demo", "The demo"), ("publish notes s3://", "Publishing to a bucket")]
)
def test_what_it_cannot_do_says_what_to_install(line, subject):
    ran = run_light(*line.split())
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n")) == (2, "", 1)
    assert f"{subject} needs the full distribution" in ran.stderr and "pip install" in ran.stderr


def test_it_knows_its_version(vtsync, monkeypatch):
    def distribution(name):
        if name != "vtsync-client":
            raise importlib.metadata.PackageNotFoundError(name)
        return importlib.metadata.Distribution.at("light.dist-info")

    Path("light.dist-info").mkdir()
    Path("light.dist-info/METADATA").write_text("Name: vtsync-client\nVersion: 9.8.7\n")
    monkeypatch.setattr(importlib.metadata, "distribution", distribution)
    assert vtsync("--version").text == "vtsync 9.8.7\n"
