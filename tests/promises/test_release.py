"""Today's code beside the released commit, which is taken from the repository's history."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.extended

RELEASE = "b21accb77454c3b918531e140f9259ae6eb425db"
ROOT = Path(__file__).parents[2]
PACKAGES = ("codec", "server", "client")


@pytest.fixture(scope="session")
def released(pytestconfig):
    """It shares today's dependencies. pytest's cache keeps it, and so its compiled kernels."""
    root = pytestconfig.cache.mkdir("releases") / RELEASE
    if not root.exists():
        archive = subprocess.run(
            ["git", "archive", RELEASE, *PACKAGES], cwd=ROOT, stdout=subprocess.PIPE
        )
        assert archive.returncode == 0, "The clone lacks the release. Run `git fetch --unshallow`."
        (unpacking := root.with_suffix(".partial")).mkdir(exist_ok=True)
        subprocess.run(["tar", "-x", "-C", unpacking], input=archive.stdout, check=True)
        unpacking.rename(root)
    return root


def using(root):
    return {"PYTHONPATH": os.pathsep.join(str(root / package) for package in PACKAGES)}


@pytest.fixture
def python(tmp_path):
    def python(root, *arguments, **variables):
        environment = os.environ | using(root) | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
        command = [sys.executable, *arguments]
        ran = subprocess.run(
            command, cwd=tmp_path, env=environment | variables, capture_output=True, text=True
        )
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran.stdout

    return python


@pytest.fixture
def run(python):
    def run(root, server, *steps):
        program = Path(__file__).with_name("program.py")
        library = python(root, program, *steps, VTSYNC_SERVER=server.url)
        assert library.strip() == str(root / "client/vtsync/__init__.py")

    return run


def test_the_released_client_works_with_todays_server(released, run, start_server_process):
    run(released, start_server_process(env=using(ROOT)), "publish", "read", "replace")


def test_todays_client_works_with_the_released_server(released, run, start_server_process):
    run(ROOT, start_server_process(env=using(released)), "publish", "read", "replace")


def test_a_store_and_messages_of_the_release_open(released, run, python, start_server_process):
    old = start_server_process(env=using(released))
    run(released, old, "publish", "save_messages")
    old.process.terminate()
    old.process.wait()

    def upkeep(*arguments):
        return python(ROOT, "-m", "vtsync_server", *arguments, f"--store={old.store}")

    assert "Checked 4 name(s)" in upkeep("verify")
    assert "Freed 0 bytes" not in upkeep("gc", "--grace=0")
    new = start_server_process(store=old.store, env=using(ROOT))
    run(ROOT, new, "read_unknown", "open_messages", "replace")
    assert "all sound" in upkeep("verify")
