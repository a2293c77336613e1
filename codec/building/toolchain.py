"""Finds what compiling needs: a C compiler, and Python's headers."""

import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

ZIG = "ziglang>=0.14"
# zig would otherwise use every instruction that the building machine has.
_ZIG_COMPILER = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]


def installed_compiler() -> list[str] | None:
    """The command that CC names, or else Python's own compiler, or else any."""
    if chosen := os.environ.get("CC"):
        return shlex.split(chosen)
    usual = (sysconfig.get_config_var("CC") or "cc", "cc", "gcc", "clang")
    return next((words for words in map(shlex.split, usual) if shutil.which(words[0])), None)


def compiler() -> list[str]:
    return installed_compiler() or _ZIG_COMPILER


def require_headers() -> None:
    folder = Path(sysconfig.get_path("include"))
    if not (folder / "Python.h").exists():
        version = sysconfig.get_python_version()
        raise SystemExit(
            f"vtsync compiles its kernels against Python's headers, which are not in {folder}. "
            f"Install python{version}-dev (Debian, Ubuntu), python3-devel (Fedora) or "
            "python3-dev (Alpine), and try again."
        )
