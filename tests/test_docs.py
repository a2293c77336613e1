"""The manual's examples run, its links and paths exist, and it names the whole public surface.

A page's examples run in order, in a scratch folder with a live server. Its `python` blocks share
one namespace. The `$ ` lines of its `console` blocks run in bash, and share their variables. The
output that a page shows is an illustration, and is not compared.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.promises.surface import describe

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RESULTS = sorted(ROOT.glob("benchmarks/results/*.md"))

EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)", re.MULTILINE)
BLOCK = re.compile(r"^```.*?^```$", re.MULTILINE | re.DOTALL)
HEADING = re.compile(r"^#+ (.*)", re.MULTILINE)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)")
PATH = re.compile(r"`([\w.][\w./-]*(?:/|\.(?:py|txt|toml|conf))|\.ci/[\w-]+)`")
# These paths lie in a site, a store or a user's folder, and not in the repository.
ELSEWHERE = ("v1/", "derived/", "indexes/", "names/", "versions/", "build/", ".vtsync-partial/")


@pytest.fixture(scope="module")
def surface():
    return describe()


def name_of(page):
    return page.name


def prose_of(page):
    return BLOCK.sub("", page.read_text())


def anchors_of(page):
    headings = HEADING.findall(prose_of(page))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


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


@pytest.mark.parametrize("page", PAGES + RESULTS, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in LINK.findall(re.sub(r"`[^`]*`", "", prose_of(page))):
        target = page.parent / (path or page.name)
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), path


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_paths_that_a_page_names_exist(page):
    """A path starts at the top of the repository, or in a folder that the page names."""
    paths = {path for path in PATH.findall(prose_of(page)) if not path.startswith(ELSEWHERE)}
    folders = [ROOT, *(ROOT / path for path in paths if path.endswith("/"))]
    assert not [path for path in paths if not any((each / path).exists() for each in folders)]


def test_the_pages_that_comments_name_exist():
    sources = [
        source
        for folder in ("benchmarks", "client/vtsync", "codec", "server", "tests")
        for source in (ROOT / folder).rglob("*.py")
    ]
    named = {page for each in sources for page in re.findall(r"docs/[\w-]+\.md", each.read_text())}
    assert named
    assert not [page for page in named if not (ROOT / page).exists()]


@pytest.mark.parametrize(
    ("fact", "spelling"),
    [
        pytest.param(
            r"vtsync(?:-server)? (\w+): is a command", "(`|vtsync |-server ){}", id="commands"
        ),
        pytest.param(r"vtsync[\w -]*: takes (--[\w-]+).*", "{}", id="options"),
        pytest.param(r".* is read from (\w+)", "{}", id="variables"),
        pytest.param(r"vtsync_server\.Settings: has (\w+)", "(?i)VTSYNC_{}", id="settings"),
        pytest.param(r"vtsync\w*\.(\w+): exists", "{}", id="python"),
        pytest.param(r"[A-Z]+ /v1(/\w+).*", "{}", id="routes"),
    ],
)
def test_the_public_surface_is_documented(fact, spelling, surface):
    names = {found[1] for line in surface if (found := re.fullmatch(fact, line))}
    manual = "\n".join(page.read_text() for page in PAGES)
    assert names
    assert not [
        name for name in names if not re.search(spelling.format(name) + r"(?![\w-])", manual)
    ]
