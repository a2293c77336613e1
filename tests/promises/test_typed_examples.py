"""The manual's python examples pass mypy, so a typed program can start from any of them."""

import os
import subprocess
import sys

import pytest

from tests.test_docs import EXAMPLE, PAGES, ROOT


def as_module(text):
    """A page's python blocks on their own lines, so that mypy names the line of the page."""
    module = ""
    for example in EXAMPLE.finditer(text):
        if example[1] == "python":
            module += "\n" * (text.count("\n", 0, example.start(2)) - module.count("\n"))
            module += example[2]
    return module


@pytest.mark.extended
def test_the_examples_pass_mypy(tmp_path, pytestconfig):
    modules = []
    for page in PAGES:
        if module := as_module(page.read_text()):
            modules.append(tmp_path / f"{page.stem.replace('-', '_')}_md.py")
            modules[-1].write_text(module)
    assert modules
    # As in a user's project: none of our settings, and no plugin for pydantic.
    options = ["--config-file=", "--check-untyped-defs", "--follow-imports=silent"]
    cache = f"--cache-dir={pytestconfig.cache.mkdir('mypy')}"
    command = [sys.executable, "-m", "mypy", *options, cache, *modules]
    environment = os.environ | {"MYPYPATH": os.pathsep.join(["client", "codec", "server"])}
    checked = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr
