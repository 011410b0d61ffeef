"""The decorators: the one place that sets JIT options and chooses between a kernel and its serial twin."""

import inspect
import pkgutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial, update_wrapper, wraps
from types import FunctionType
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload

from fastray._core import collection_paused, thread_pool, threading_layer
from fastray._jit._kernel_cache import attach_cache, source_digest
from fastray._jit._support import REMEDY, is_untested, patches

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


def _private(name: str, otherwise: Any) -> Any:
    """A part of `numba.core` that fastray can do without."""
    try:
        return pkgutil.resolve_name(f"numba.core.{name}")
    except (ImportError, AttributeError):
        return otherwise


_COMPILER_LOCK = _private("compiler_lock:global_compiler_lock", threading.RLock())


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT lets a host debug its own code. Ours emits LLVM, so it cannot run as Python."""
    if not numba.config.DISABLE_JIT:
        yield
        return
    with _COMPILER_LOCK:
        before, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = before


def _compile(dispatcher_compile: Callable[[Any], Any], signature: Any) -> Any:
    try:
        with _COMPILER_LOCK, _jit_enabled(), collection_paused():
            return dispatcher_compile(signature)
    except Exception as error:
        if is_untested() and not hasattr(error, "__notes__"):
            error.add_note(f"fastray could not compile a kernel with Numba {numba.__version__}. {REMEDY}")
        raise


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    with _jit_enabled():
        dispatcher = (patches() or numba).njit(function, **OPTIONS, **options)
    dispatcher.compile = partial(_compile, dispatcher.compile)
    attach_cache(dispatcher, function)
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
        patched = patches()
        return _dispatcher(_twin(self.py_func, patched.LINKED), **self._options) if patched else self.called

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
        # Numba takes the dictionary itself too, but empties it in compiling the first signature.
        self.parallel = _dispatcher(function, parallel=_private("cpu:ParallelOptions", dict)(only_prange))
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


def compiled_form(
    public: Callable[..., Any], integers: tuple[str, ...] = (), texts: tuple[str, ...] = ()
) -> Callable[[Callable[..., Any]], None]:
    """Register a function as what `public` compiles to in a user's own @njit code, on scalars.

    Wrong types fail to compile, where no error can vanish.
    """

    def register(scalar: Callable[..., Any]) -> None:
        @wraps(scalar)
        def check_types(*args: Any, **kwargs: Any) -> Callable[..., Any]:
            for name, kind in inspect.signature(scalar).bind(*args, **kwargs).arguments.items():
                if name in texts or not isinstance(kind, types.Type) or isinstance(kind, types.Omitted):
                    continue
                if not isinstance(kind, types.Integer if name in integers else (types.Integer, types.Float)):
                    expected = "of an integer type" if name in integers else "a real scalar"
                    raise TypingError(f"in compiled code, {name} of {public.__name__} must be {expected}, not {kind}")
            return scalar

        overload(public, jit_options=OPTIONS)(check_types)
        # The lazy import may have been set off by Numba, which has then read its registry already.
        with suppress(AttributeError):
            if _COMPILER_LOCK.is_locked():
                _private("registry:cpu_target", None).typing_context.refresh()

    return register
