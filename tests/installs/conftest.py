"""vtsync as users install it: each time in a new virtual environment, outside the checkout."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.promises.releases import ROOT


@dataclass
class Venv:
    root: Path

    def run(self, program, *arguments, succeeds=True, **variables):
        command = [self.root / "bin" / program, *arguments]
        ran = subprocess.run(
            command, cwd=self.root, env=self._environment(variables), capture_output=True, text=True
        )
        assert (ran.returncode == 0) == succeeds, ran.stdout + ran.stderr
        return ran.stdout if succeeds else ran.stderr

    def install(self, requirement, constraints=ROOT / "constraints.txt"):
        self.run("pip", "install", "--quiet", "--constraint", constraints, requirement)
        return self

    def distributions(self):
        listed = json.loads(self.run("pip", "list", "--format=json"))
        return {each["name"].lower(): each["version"] for each in listed}

    @contextmanager
    def server(self, store):
        """Gives its URL."""
        log = store.with_suffix(".log")
        command = [self.root / "bin/vtsync-server", "--port=0", f"--store={store}"]
        with log.open("wb") as output:
            process = subprocess.Popen(
                command, cwd=self.root, env=self._environment({}), stderr=output
            )
        try:
            while "\n" not in log.read_text() and process.poll() is None:
                time.sleep(0.05)
            assert log.read_text().startswith("{"), log.read_text()
            yield json.loads(log.read_text().splitlines()[0])["url"]
        finally:
            process.terminate()
            process.wait()

    def _environment(self, variables):
        own = {"PYTHONPATH": "", "XDG_CACHE_HOME": str(self.root / "cache")}
        return os.environ | own | {name: str(value) for name, value in variables.items()}


@pytest.fixture(scope="session")
def new_venv(tmp_path_factory):
    def new_venv():
        root = tmp_path_factory.mktemp("venv")
        subprocess.run([sys.executable, "-m", "venv", root], check=True)
        return Venv(root)

    return new_venv


@pytest.fixture(scope="session")
def build_wheel(new_venv, tmp_path_factory):
    """Builds from a copy of the checkout's files, so that nothing built earlier is used."""
    builder = new_venv()

    def build_wheel(project, **variables):
        source, wheels = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("wheels")
        copying = 'git ls-files -z | xargs -0 cp --parents --no-dereference --target-directory "$0"'
        subprocess.run(["sh", "-c", copying, source], cwd=ROOT, check=True)
        builder.run("pip", "wheel", "--no-deps", "-w", wheels, source / project, **variables)
        (wheel,) = wheels.iterdir()
        return wheel

    return build_wheel


@pytest.fixture(scope="session")
def full_wheel(build_wheel):
    return build_wheel(".")


@pytest.fixture(scope="session")
def client_wheel(build_wheel, tmp_path_factory):
    """With nothing on its PATH, the build finds no C compiler and has to fetch one."""
    return build_wheel("client", PATH=tmp_path_factory.mktemp("empty"), CC="")


@pytest.fixture(scope="session")
def full(new_venv, full_wheel):
    return new_venv().install(full_wheel)


@pytest.fixture(scope="session")
def client_alone(new_venv, client_wheel):
    return new_venv().install(client_wheel)
