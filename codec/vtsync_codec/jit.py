"""Compiles kernels with numba, once, and keeps them on disk.

Importing this module costs most of a second, so whatever imports it is itself imported late.
"""

import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# `_QuickCache` reaches into numba, so it is used only with releases that it was tested on.
_QUICK_CACHE_VERSIONS = {(0, 68)}

_log = logging.getLogger("vtsync.kernels")


def kernel(function: Function) -> Function:
    """Compile on first call. The kernel releases the GIL, so threads can share the cores.

    Each mix of argument types compiles anew, and a read-only array is a type of its own.
    """
    with suppress(RuntimeError):  # numba can write neither beside the source nor in ~/.cache
        return cast(Function, _cached(function))
    with suppress(RuntimeError, OSError):
        numba.config.CACHE_DIR = str(_private_temporary_folder())
        return cast(Function, _cached(function))
    return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))


def _cached(function: Callable[..., Any]) -> Any:
    dispatcher = numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    if numba.version_info.short in _QUICK_CACHE_VERSIONS and not numba.config.DISABLE_JIT:
        dispatcher._cache = _QuickCache(function)
    return dispatcher


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """numba sets up its whole compiler before it loads a kernel. The kernel needs only the runtime.

    That saves a fifth of a small pull's time.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def _private_temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"vtsync-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # The cache holds machine code, so nobody else may have been able to write it.
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the one slow run."""

    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("vtsync"):
            self.given = True
            _log.info("Compiling kernels. This takes a few seconds and happens once.")

    def on_end(self, ended: Any) -> None:
        """The notice is given at the start."""


event.register("numba:compile", _CompileNotice())
