"""Keeps the machine code of a kernel in a file, and runs it without numba.

Importing numba takes longer than most repairs do. llvmlite alone can link stored code, and ctypes
can call it. Arrays pass as an address and a shape, so such a kernel can make none of its own.
"""

import ctypes
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_DIGEST_SIZE = 32


class Array(NamedTuple):
    dtype: str
    dimensions: int


# Of an argument: a contiguous array, `int`, or a class of named tuples of integers.
Kind = Array | type


def flatten(arguments: Sequence[Any]) -> tuple[tuple[Kind, ...], list[int]]:
    """The kind of each argument, and the words that stand for them all."""
    kinds: list[Kind] = []
    words: list[int] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            if not argument.flags.c_contiguous:
                raise TypeError("A standalone kernel takes contiguous arrays.")
            kinds.append(Array(argument.dtype.char, argument.ndim))
            words += argument.ctypes.data, *argument.shape
        elif isinstance(argument, tuple):
            kinds.append(type(argument))
            words += argument
        else:
            kinds.append(int)
            words.append(int(argument))
    return tuple(kinds), words


class Program:
    """A kernel's code for arguments of given kinds, linked into this process."""

    def __init__(
        self, name: str, word_count: int, build: Callable[[Any], tuple[str, bytes]]
    ) -> None:
        """Unless it is stored under `name`, `build` gives its symbol and code for a target."""
        llvm, target, processor = _host()
        file_name = f"{name}-{processor}.kernel"
        if (stored := _read(file_name)) is None:
            symbol, code = build(target())
            _write(file_name, stored := symbol.encode() + b"\n" + code)
        symbol_name, code = stored.split(b"\n", 1)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        # numba's convention: a status is returned, and the result and any exception are stored.
        prototype = ctypes.CFUNCTYPE(
            ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *[ctypes.c_int64] * word_count
        )
        self._function = prototype(self._engine.get_function_address(symbol_name.decode()))

    def __call__(self, words: list[int]) -> int:
        result, exception = ctypes.c_int64(), ctypes.c_void_p()
        if self._function(ctypes.byref(result), ctypes.byref(exception), *words):
            raise ValueError("A kernel was given arguments that it cannot use.")
        return result.value


def private_temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"vtsync-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # The cache holds machine code, so nobody else may have been able to write it.
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


@cache
def _host() -> tuple[Any, Callable[[], Any], str]:
    """llvmlite, a maker of targets for this processor, and a name that no other target has."""
    llvm = import_module("llvmlite.binding")
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu, features = llvm.get_process_triple(), llvm.get_host_cpu_name(), ""
    with suppress(RuntimeError):  # not every system tells
        features = llvm.get_host_cpu_features().flatten()

    def target() -> Any:
        return llvm.Target.from_triple(triple).create_target_machine(
            cpu, features, opt=3, codemodel="jitdefault", jit=True
        )

    described = repr((triple, cpu, features, llvm.llvm_version_info))
    return llvm, target, hashlib.sha256(described.encode()).hexdigest()[:12]


def _folders() -> Iterator[Path]:
    """The same choice of places as numba has for its own cache."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    else:
        yield Path(__file__).parent / "__pycache__"
        with suppress(RuntimeError):  # there is no home folder
            yield Path(
                os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba", "vtsync"
            )
    with suppress(OSError):
        yield private_temporary_folder()


def _read(file_name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            data = (folder / file_name).read_bytes()
            if hashlib.sha256(data[_DIGEST_SIZE:]).digest() == data[:_DIGEST_SIZE]:
                return data[_DIGEST_SIZE:]
    return None


def _write(file_name: str, data: bytes) -> None:
    """Where it can. A reader who meets half a file sees the wrong digest, and builds its own."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / file_name).write_bytes(hashlib.sha256(data).digest() + data)
            return
