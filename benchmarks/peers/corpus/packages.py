"""Files from published packages, fetched by their registries' own clients and kept."""

import subprocess
import sys
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from fnmatch import fnmatch
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

_KEPT = Path(tempfile.gettempdir()) / "vtsync-corpus-downloads"
_PIP = sys.executable, "-m", "pip", "download", "--quiet", "--no-deps"
_LINUX_WHEELS = (
    "--only-binary=:all:",
    "--python-version=3.11",
    "--platform=manylinux_2_28_x86_64",
    "--platform=manylinux2014_x86_64",
)


class Recipe(NamedTuple):
    build: Callable[[], Iterable[bytes]]  # old, then new
    # The smallest patch that `zstd -19 --long=27 --patch-from` or HDiffPatch 2.6 made, and for the
    # everyday pairs `xdelta3 -9` or bsdiff4. An archive has none, as they do not look inside.
    best_delta: int | None = None


def output(*command: object, given: bytes = b"", cwd: Path | None = None) -> bytes:
    words = [str(word) for word in command]
    return subprocess.run(words, input=given, cwd=cwd, stdout=subprocess.PIPE, check=True).stdout


def package(kind: str, name: str, version: str) -> bytes:
    commands = {
        "wheel": (*_PIP, *_LINUX_WHEELS, f"{name}=={version}"),
        "sdist": (*_PIP, f"--no-binary={name}", f"{name}=={version}"),
        "npm": ("npm", "pack", "--silent", f"{name}@{version}"),
        "deb": ("apt-get", "download", f"{name}={version}"),
    }
    home = _KEPT / f"{kind}-{name}-{version}"
    if not any(home.glob("*")):
        home.mkdir(parents=True, exist_ok=True)
        output(*commands[kind], cwd=home)
    return next(home.iterdir()).read_bytes()


def member(archive: bytes, pattern: str) -> bytes:
    """The file that matches the glob, in a zip, a tar or a Debian package."""
    if archive.startswith(b"PK"):
        with zipfile.ZipFile(BytesIO(archive)) as zipped:
            return zipped.read(next(name for name in zipped.namelist() if fnmatch(name, pattern)))
    if archive.startswith(b"!<arch>"):
        archive = output("dpkg-deb", "--fsys-tarfile", "-", given=archive)
    with tarfile.open(fileobj=BytesIO(archive)) as tar:
        file = tar.extractfile(next(item for item in tar if fnmatch(item.name, pattern)))
        assert file
        return file.read()


def releases(
    kind: str, name: str, old: str, new: str, then: str | Callable[[bytes], bytes] = bytes
) -> Callable[[], Iterable[bytes]]:
    """Builds a pair from two versions: their member that matches a glob, or a function of them."""

    def build() -> Iterable[bytes]:
        for version in old, new:
            archive = package(kind, name, version)
            yield member(archive, then) if isinstance(then, str) else then(archive)

    return build


def unpack_wheel(wheel: bytes, folder: Path) -> None:
    with zipfile.ZipFile(BytesIO(wheel)) as zipped:
        zipped.extractall(folder)
