"""The one place that sets JIT options and chooses between a kernel and its serial twin."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial, update_wrapper
from types import FunctionType
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from fastray._core import collection_paused, thread_pool, threading_layer
from fastray._jit._call_types import typing_once
from fastray._jit._compiler import KernelCompiler
from fastray._jit._internals import REMEDY, is_untested, warn_of_fallback
from fastray._jit._kernel_cache import NOT_CACHED, KernelCache, source_digest
from fastray._jit._linking import LINKED, linking_only

if TYPE_CHECKING:
    prange = range
else:
    prange = numba.prange

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fastmath would delete NaN checks. It is named here because a callee otherwise inherits its caller's.
OPTIONS: dict[str, Any] = {"fastmath": False, "error_model": "numpy", "nogil": True}

# Narrow numbers and prange's unsigned counter are brought to these, so that a callee needs one signature.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
as_float: Callable[[Any], float] = np.float64
# Indexing by an unsigned number skips the test for a negative index.
as_index: Callable[[Any], int] = np.uint64  # type: ignore[assignment]


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT lets a host debug its own code. Ours emits LLVM, so it cannot run as Python."""
    if not numba.config.DISABLE_JIT:
        yield
        return
    with global_compiler_lock:
        before, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = before


def _compile(dispatcher_compile: Callable[[Any], Any], signature: Any) -> Any:
    try:
        with global_compiler_lock, _jit_enabled(), linking_only(), typing_once(), collection_paused():
            return dispatcher_compile(signature)
    except Exception as error:
        if is_untested() and not hasattr(error, "__notes__"):
            error.add_note(f"fastray could not compile a kernel with Numba {numba.__version__}. {REMEDY}")
        raise


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    with _jit_enabled():
        dispatcher = numba.njit(**OPTIONS, pipeline_class=KernelCompiler, no_cfunc_wrapper=True, **options)(function)
    dispatcher.compile = partial(_compile, dispatcher.compile)
    if not hasattr(dispatcher, "_cache"):
        warn_of_fallback(NOT_CACHED)
    dispatcher._cache = KernelCache(function)
    # Numba would compile a callee again for every literal number that it is given.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(numba.types.unliteral, args)), kws)
    return dispatcher


def _twin(function: Callable[..., Any], suffix: str) -> Callable[..., Any]:
    """The same function under another name, so that it has compiled code of its own."""
    twin = FunctionType(
        function.__code__, function.__globals__, function.__name__, function.__defaults__, function.__closure__
    )
    twin.__qualname__ = function.__qualname__ + suffix
    return twin


class _Serial:
    """A function with two compiled forms, each made when first needed: for Python to call, and for kernels to link."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self._options = function, options
        # Read now, so that it describes the code that is running, whatever is edited later.
        source_digest(function.__module__)

    @cached_property
    def called(self) -> Any:
        return _dispatcher(self.py_func, **self._options)

    @cached_property
    def linked(self) -> Any:
        return _dispatcher(_twin(self.py_func, LINKED), no_cpython_wrapper=True, **self._options)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self.linked)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.called(*args, **kwargs)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__


def jit(function: _Function) -> _Function:
    """Compile a serial function, for Python and for other compiled code to call."""
    # Unless it is named, `forceinline` is inherited from whichever caller happens to be compiled first.
    return cast(_Function, _Serial(function, forceinline=False))


def inline(function: _Function) -> _Function:
    """As `jit`, but always inlined by LLVM, so that a loop which calls it can vectorise."""
    return cast(_Function, _Serial(function, forceinline=True))


class kernel(Generic[_Parameters, _Result]):
    """Compile a function with a `prange` loop as `@njit(parallel=True)`, to be called from Python.

    It runs as a serial twin where the pool is unsafe: GNU OpenMP kills a forked child that uses its parent's pool,
    and the workqueue layer aborts when two threads enter it.
    """

    def __init__(self, function: Callable[_Parameters, _Result]) -> None:
        # Only explicit prange loops run in parallel: fused array expressions cost compile time and reorder sums.
        only_prange = dict.fromkeys(
            ("comprehension", "reduction", "inplace_binop", "setitem", "numpy", "stencil"), False
        )
        self.parallel = _dispatcher(function, parallel=numba.core.cpu.ParallelOptions(only_prange))
        self.serial = _dispatcher(_twin(function, "_serial"))

    def __call__(self, *args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        if thread_pool.inherited:
            return cast(_Result, self.serial(*args, **kwargs))
        if threading_layer() in ("omp", "tbb"):
            return cast(_Result, self.parallel(*args, **kwargs))
        in_use = thread_pool.in_use
        # Until the first call has chosen a layer, wait for it rather than compile the twin.
        if not in_use.acquire(blocking=threading_layer() is None):
            return cast(_Result, self.serial(*args, **kwargs))
        try:
            return cast(_Result, self.parallel(*args, **kwargs))
        finally:
            in_use.release()
