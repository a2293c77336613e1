"""All that touches numba. It is slow to import, so only a kernel's first call does that."""

import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import caching, event
from numba.core.runtime import rtsys
from numba.extending import intrinsic

# `_QuickCache` reaches into numba, so it is used only with releases that it was tested on.
_QUICK_CACHE_VERSIONS = {(0, 68)}

_log = logging.getLogger("vtsync.kernels")


def dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    """The function, compiled on first use and cached on disk where that is possible."""
    with suppress(RuntimeError):  # numba can write neither beside the source nor in ~/.cache
        return _cached(function, **options)
    with suppress(RuntimeError, OSError):
        numba.config.CACHE_DIR = str(_private_temporary_folder())
        return _cached(function, **options)
    return numba.njit(nogil=True, error_model="numpy", **options)(function)


@intrinsic  # type: ignore[untyped-decorator]
def high_word(context: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(each, wide) for each in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return numba.int64(numba.int64, numba.int64), generate


def _cached(function: Callable[..., Any], **options: bool) -> Any:
    compiled = numba.njit(nogil=True, cache=True, error_model="numpy", **options)(function)
    if numba.version_info.short in _QUICK_CACHE_VERSIONS and not numba.config.DISABLE_JIT:
        compiled._cache = _QuickCache(function)
    return compiled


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
