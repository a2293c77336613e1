"""The build itself: its two descriptions, the joining of kernel files, and the toolchain."""

import re
import sysconfig
import tomllib

import pytest

from tests.promises.releases import ROOT


@pytest.fixture(autouse=True)
def building(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "codec")


def test_the_client_is_a_part_of_the_full_distribution():
    full, client = (
        tomllib.loads((folder / "pyproject.toml").read_text()) for folder in (ROOT, ROOT / "client")
    )
    assert client["build-system"] == full["build-system"]
    for key in "version", "requires-python":
        assert client["project"][key] == full["project"][key]
    assert set(client["project"]["dependencies"]) < set(full["project"]["dependencies"])


def test_only_the_images_build_stage_has_a_compiler():
    _, build, image = re.split(r"^FROM ", (ROOT / "Dockerfile").read_text(), flags=re.MULTILINE)
    assert "pip install" in build
    assert "-slim" in image.splitlines()[0]
    assert not re.search(r"pip install|apt-get", image)
    assert re.search(r"^USER [1-9]", image, re.MULTILINE)


def test_missing_headers_name_their_package(monkeypatch, tmp_path):
    from building import toolchain

    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path))
    with pytest.raises(SystemExit, match=r"Install python3\.\d+-dev"):
        toolchain.require_headers()


def test_a_machine_without_a_compiler_uses_zig_for_its_baseline(monkeypatch, tmp_path):
    from building import toolchain

    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert toolchain.compiler()[1:] == ["-m", "ziglang", "cc", "-mcpu=baseline"]
    (tmp_path / "clang").touch(mode=0o755)
    assert toolchain.compiler() == ["clang"]


@pytest.fixture
def joined(tmp_path):
    """Joins a package of these files. Gives its module's lines, and the folder of its files."""
    from building.joining import join

    def joined(**files):
        (package := tmp_path / "source/sample/kernels").mkdir(parents=True)
        for name, text in files.items():
            (package / f"{name}.py").write_text(text)
        module = join(tmp_path / "source", "sample.kernels", tmp_path / "built")
        return module.read_text().splitlines(), module.with_suffix("")

    return joined


def test_joining_orders_the_files_and_folds_their_constants(joined):
    module, folder = joined(
        __init__="from sample.kernels.upper import WIDE\n",
        upper="from sample.kernels.lower import (\n_BITS)\nWIDE = 1 << _BITS\nTABLE = (1, 2)\n",
        lower="import array\n_BITS = 40\nSIZE = array.array('q').itemsize\n",
    )
    assert module == [
        "cdef const long long _BITS = 40LL",
        f"cdef const long long WIDE = {1 << 40}LL",
        'globals()["WIDE"] = WIDE',
        *(f'include "sample/kernels/{name}.py"' for name in ("lower", "upper", "__init__")),
    ]
    assert (folder / "upper.py").read_text() == "\n\n\nTABLE = (1, 2)\n"
    assert (folder / "lower.py").read_text() == "import array\n\nSIZE = array.array('q').itemsize\n"


def test_joining_refuses_one_name_for_two_constants(joined):
    with pytest.raises(SystemExit, match="defines _BITS"):
        joined(__init__="from sample.kernels.lower import f\n_BITS = 2\n", lower="_BITS = 1\n")
