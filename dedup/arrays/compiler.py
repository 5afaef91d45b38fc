"""Compiles kernels with Numba. Only a run that lacks some machine code imports this module."""

import functools
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.extending import intrinsic

from dedup.arrays.entry_points import UnsupportedTypeError, entry_module
from dedup.arrays.kernel import Kernel
from dedup.arrays.linker import needed_symbols
from dedup.arrays.machine_code import MachineCode
from dedup.errors import DedupError
from dedup.monitor import monitor

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def compile_kernel(kernel: Kernel, arguments: tuple[Any, ...], entry: str) -> MachineCode:
    """An object file, if there can be one. It may still need Numba's runtime, and then is not linkable."""
    if numba.config.DISABLE_JIT:
        raise DedupError("the inner loops use vector instructions and must be compiled; unset NUMBA_DISABLE_JIT")
    monitor().note("Compiling steps that are new on this machine. Later runs have them ready.")
    if sys.platform != "linux":
        return MachineCode()
    dispatcher, types = _for_numba(kernel), tuple(map(numba.typeof, arguments))
    dispatcher.compile(types)
    compiled = dispatcher.overloads[types]
    try:
        wrapper, layout = entry_module(compiled, entry)
    except UnsupportedTypeError:
        return MachineCode()
    if compiled.library.has_dynamic_globals:
        return MachineCode()
    module = llvm.parse_assembly(compiled.library.get_llvm_str())
    module.link_in(llvm.parse_assembly(str(wrapper)))
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != entry:
            symbol.linkage = "internal"
    object_file = _emit(module, compiled.library.codegen._tm)
    return MachineCode(entry, layout, object_file, needed_symbols(object_file))


@functools.cache
def run_by_numba(kernel: Kernel) -> Callable[..., Any]:
    """The usual way, which costs Numba's import in every run."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(_resolved(kernel.function))  # type: ignore[no-any-return]
    except RuntimeError:  # no folder to cache in
        return numba.njit(**_OPTIONS)(_resolved(kernel.function))  # type: ignore[no-any-return]


@functools.cache
def _for_numba(kernel: Kernel) -> Any:
    if kernel.role == "intrinsic":
        return intrinsic(functools.wraps(kernel.function)(lambda _, *types: kernel.function(numba.types, *types)))
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(forceinline=kernel.role == "helper", **unwrapped, **_OPTIONS)(_resolved(kernel.function))


def _resolved(function: Any) -> Callable[..., Any]:
    """A copy of the function that sees Numba's objects in place of the kernels that it calls."""
    names = dict(function.__globals__)
    for name in _names_in(function.__code__):
        if isinstance(called := function.__globals__.get(name), Kernel):
            names[name] = _for_numba(called)
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__, function.__closure__)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _emit(module: Any, machine: Any) -> bytes:
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return bytes(machine.emit_object(module))
