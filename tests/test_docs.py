"""Runs the examples of every page, in order, in a scratch folder with a live server.

A page's `python` blocks share one namespace. The `$ ` lines of its `console` blocks run in bash,
and share their variables. The output that a page shows is an illustration, and is not compared.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)", re.MULTILINE)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")


def name_of(page):
    return page.name


def run_in_bash(block, variables):
    commands = COMMAND.findall(block)
    assert commands, f"This console block has no `$ ` line:\n{block}"
    script = ["set -aeo pipefail", f"source '{variables}'", *commands, f"export -p >'{variables}'"]
    ran = subprocess.run(
        ["bash", "-c", "\n".join(script)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
    )
    assert ran.returncode == 0, f"{block}\n{ran.stdout}\n{ran.stderr}"


@pytest.mark.extended
@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(p.read_text())], ids=name_of)
def test_the_examples_run(page, server, tmp_path, tmp_path_factory, monkeypatch):
    private = tmp_path_factory.mktemp("docs")
    (variables := private / "variables").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VTSYNC_SERVER", server.url)
    monkeypatch.setenv("XDG_CACHE_HOME", str(private))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)

    text, namespace = page.read_text().replace("http://127.0.0.1:8000", server.url), {}
    for example in EXAMPLE.finditer(text):
        language, block = example.groups()
        if language == "console":
            run_in_bash(block, variables)
        else:  # padded, so that a traceback names the page's own lines
            padding = "\n" * text.count("\n", 0, example.start(2))
            exec(compile(padding + block, page, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text())
    assert not [link for link in LINK.findall(prose) if not (page.parent / link).exists()]
