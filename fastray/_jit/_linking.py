"""Optimises and emits each kernel once, which more than halves the wait for a first result.

Numba optimises and emits every function together with all that it calls. Around a `prange` it does so three more times.
Only the outermost copy ever runs, so the others are kept as LLVM's intermediate code, to be linked.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

LINKED = ".linked"
_PRANGE_LAYERS = ("__numba_parfor_gufunc", "<numba.np.ufunc.wrappers._GufuncWrapper", "parallelgufuncwrapper")


class _Linked(JITCodeLibrary):
    """Neither optimised as a whole nor emitted."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        """The kernel around it does that."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def serialize_using_object_code(self) -> Any:
        return self.serialize_using_bitcode()


@contextmanager
def linking_only() -> Iterator[None]:
    """Holds for functions whose name ends in `LINKED`, and the layers of a `prange`. It needs the compiler's lock."""
    codegen = cpu_target.target_context.codegen()
    if "create_library" in vars(codegen):
        yield
        return
    usual = codegen.create_library

    def create_library(name: str, **options: Any) -> Any:
        inner = name.endswith(LINKED) or name.startswith(_PRANGE_LAYERS)
        return _Linked(codegen, name) if inner else usual(name, **options)

    codegen.create_library = create_library
    try:
        yield
    finally:
        del codegen.create_library
