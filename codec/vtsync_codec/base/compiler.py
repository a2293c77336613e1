"""All that touches numba. It is slow to import, so only a kernel's first call does that."""

import logging
from collections.abc import Callable
from contextlib import suppress
from itertools import count, islice
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import caching, event
from numba.core.runtime import rtsys
from numba.extending import intrinsic
from numba.np.arrayobj import np_cfarray

from vtsync_codec.base.machine_code import Array, Kind, private_temporary_folder

# `_QuickCache` reaches into numba, so it is used only with releases that it was tested on.
_QUICK_CACHE_VERSIONS = {(0, 68)}

_log = logging.getLogger("vtsync.kernels")


def dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    """The function, compiled on first use and cached on disk where that is possible."""
    with suppress(RuntimeError):  # numba can write neither beside the source nor in ~/.cache
        return _cached(function, **options)
    with suppress(RuntimeError, OSError):
        numba.config.CACHE_DIR = str(private_temporary_folder())
        return _cached(function, **options)
    return numba.njit(nogil=True, error_model="numpy", **options)(function)


def machine_code(
    kernel: Any, kinds: tuple[Kind, ...], has_result: bool, target: Any
) -> tuple[str, bytes]:
    """The symbol and the object file of a lean kernel, for arguments of these kinds."""
    entry = _entry(kernel, kinds, has_result)
    (signature,) = entry.signatures
    symbol = entry.overloads[signature].fndesc.llvm_func_name
    module = binding.parse_assembly(entry.inspect_llvm(signature))
    # All else is dropped if it is unused, as are the wrappers that would need numba's runtime.
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = binding.Linkage.internal
    passes = binding.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, binding.create_pass_builder(target, binding.PipelineTuningOptions()))
    foreign = [
        each.name for each in (*module.functions, *module.global_variables) if each.is_declaration
    ]
    if needed := [name for name in foreign if not name.startswith("llvm.")]:
        raise TypeError(f"A standalone kernel cannot use {', '.join(needed)}.")
    return symbol, target.emit_object(module)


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


def _entry(kernel: Any, kinds: tuple[Kind, ...], has_result: bool) -> Any:
    """A function of the words that `machine_code.flatten` makes, which calls the kernel."""
    names: dict[str, Any] = {"kernel": kernel, "array": _array, "__name__": __name__}
    words = (f"word{number}" for number in count())
    arguments = []
    for place, kind in enumerate(kinds):
        if isinstance(kind, Array):
            names[f"kind{place}"] = np.dtype(kind.dtype).type
            address, *shape = islice(words, 1 + kind.dimensions)
            arguments.append(f"array({address}, ({', '.join(shape)},), kind{place})")
        elif kind is int:
            arguments.append(next(words))
        else:
            names[f"kind{place}"] = kind
            arguments.append(f"kind{place}({', '.join(islice(words, len(kind.__annotations__)))})")
    parameters = [f"word{number}" for number in range(int(next(words).removeprefix("word")))]
    body = f"{'return ' * has_result}kernel({', '.join(arguments)}); return 0"
    exec(f"def entry({', '.join(parameters)}): {body}", names)
    signature = numba.int64(*[numba.int64] * len(parameters))
    bare = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(signature, error_model="numpy", **bare)(names["entry"])


@intrinsic  # type: ignore[untyped-decorator]
def _array(context: Any, address: Any, shape: Any, dtype: Any) -> Any:
    """The array at an address. `numba.carray` would need reference counts to return it."""
    array = numba.types.Array(dtype.instance_type, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[0], context.get_value_type(numba.types.voidptr))
        return np_cfarray(
            context, builder, array(numba.types.voidptr, shape), [pointer, arguments[1]]
        )

    return array(address, shape, dtype), generate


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
