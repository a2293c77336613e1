"""Kernels: small inner loops that numba compiles, once, and keeps on disk.

numba is imported by the first call of a kernel, so a module that holds kernels is cheap to import.
A standalone kernel needs numba only to be compiled.
"""

import ast
import hashlib
import platform
import threading
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import llvmlite

Function = TypeVar("Function", bound=Callable[..., Any])

# Stored machine code relies on numba's calling convention, so it is used only where it was tested.
_STANDALONE_HOSTS = {("0.50", "x86_64")}

_loading = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile on first call. The kernel releases the GIL, so threads can share the cores.

    Each mix of argument types compiles anew, and a read-only array is a type of its own. A kernel
    calls another by its bare name, not through its module.
    """
    return cast(Function, _Kernel(cast(FunctionType, function)))


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no array, and so need not count the references to those it is given.

    The counting is atomic, and takes most of the time of a small kernel that is called often.
    """
    return cast(Function, _Kernel(cast(FunctionType, function), _nrt=False, forceinline=False))


def inline_kernel(function: Function) -> Function:
    """A lean kernel whose code is copied into each kernel that calls it."""
    return cast(Function, _Kernel(cast(FunctionType, function), _nrt=False, forceinline=True))


def standalone_kernel(function: Function) -> Function:
    """A lean kernel that, once compiled, runs without numba. A call costs ten microseconds more.

    It takes contiguous arrays, integers and named tuples of those, and returns an integer or None.
    """
    if (llvmlite.__version__.rpartition(".")[0], platform.machine()) not in _STANDALONE_HOSTS:
        return lean_kernel(function)
    return cast(Function, _Standalone(cast(FunctionType, function)))


def high_word(left: int, right: int) -> int:
    """The top 64 bits of the product of two unsigned words. Kernels get one instruction for it."""
    return (left % 2**64) * (right % 2**64) >> 64


class _Kernel:
    def __init__(self, function: FunctionType, **options: bool) -> None:
        self._function, self._options = function, options
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self._load())(*arguments)

    def _load(self) -> Callable[..., Any]:
        with _loading:
            if self._compiled is None:
                self._compiled = _compiler().dispatcher(self._linked(), **self._options)
            return self._compiled

    def _linked(self) -> FunctionType:
        """A copy of the function that sees the compiled forms of the kernels that it calls."""
        function, names = self._function, dict(self._function.__globals__)
        for name in function.__code__.co_names:
            if isinstance(callee := names.get(name), _Kernel):
                names[name] = callee._load()
            elif callee is high_word:
                names[name] = _compiler().high_word
        linked = FunctionType(function.__code__, names)
        # numba names its cache after the function, and watches only the function's own file. The
        # machine code also holds constants and kernels from the files that this one imports.
        linked.__qualname__ += "_" + _digest_of_sources(function.__module__)
        return linked


class _Standalone(_Kernel):
    def __init__(self, function: FunctionType) -> None:
        # Python never calls it through numba, and those wrappers are slow to compile.
        super().__init__(
            function, _nrt=False, forceinline=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
        )
        self._programs: dict[tuple[Any, ...], Callable[[list[int]], int]] = {}

    def __call__(self, *arguments: Any) -> Any:
        kinds, words = _machine_code().flatten(arguments)
        return (self._programs.get(kinds) or self._link(kinds, len(words)))(words)

    def _link(self, kinds: tuple[Any, ...], word_count: int) -> Callable[[list[int]], int]:
        function = self._function
        has_result = function.__annotations__["return"] is not None

        def build(target: Any) -> Any:
            return _compiler().machine_code(self._load(), kinds, has_result, target)

        with _loading:
            if kinds not in self._programs:
                made_from = repr(
                    (function.__module__, kinds, _digest_of_sources(function.__module__))
                )
                name = f"{function.__name__}-{hashlib.sha256(made_from.encode()).hexdigest()[:16]}"
                self._programs[kinds] = _machine_code().Program(name, word_count, build)
            return self._programs[kinds]


@cache
def _machine_code() -> Any:
    """It needs numpy, which a module that only holds kernels may do without."""
    return import_module("vtsync_codec.base.machine_code")


def _compiler() -> Any:
    return import_module("vtsync_codec.base.compiler")


@cache
def _digest_of_sources(module: str) -> str:
    """Covers the module, and all of the codec that it imports, directly or not."""
    root = Path(__file__).parents[2]
    sources: dict[str, bytes] = {}
    pending = [module, "vtsync_codec.base.compiler"]
    while pending:
        name = pending.pop()
        path = root / f"{name.replace('.', '/')}.py"
        if name.startswith("vtsync_codec.") and name not in sources and path.is_file():
            sources[name] = path.read_bytes()
            pending += _imported_names(sources[name])
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]


def _imported_names(source: bytes) -> Iterator[str]:
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.ImportFrom):
            yield str(statement.module)
            yield from (f"{statement.module}.{each.name}" for each in statement.names)
