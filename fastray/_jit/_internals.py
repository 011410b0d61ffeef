"""What fastray does when a release of Numba has changed a private part that it uses: fall back, or say so."""

import functools
import pkgutil
import warnings

import numba

from fastray._core import FastrayWarning

_NEWEST_TESTED = "0.68"
_NEEDED = (
    "numba.core.caching:NullCache",
    "numba.core.cgutils:gep_inbounds",
    "numba.core.codegen:JITCodeLibrary._finalize_dynamic_globals",
    "numba.core.codegen:JITCodeLibrary._finalize_final_module",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module",
    "numba.core.codegen:JITCodeLibrary.serialize_using_bitcode",
    "numba.core.compiler:CompileResult",
    "numba.core.compiler:Compiler.define_pipelines",
    "numba.core.compiler_lock:global_compiler_lock.is_locked",
    "numba.core.compiler_machinery:register_pass",
    "numba.core.cpu:ParallelOptions",
    "numba.core.dispatcher:Dispatcher.get_call_template",
    "numba.core.lowering:Lower",
    "numba.core.registry:CPUDispatcher",
    "numba.core.registry:cpu_target",
    "numba.core.serialize:dumps",
    "numba.core.sigutils:normalize_signature",
    "numba.core.typed_passes:NativeLowering",
    "numba.core.types:Function.get_call_type",
    "numba.np.arrayobj:populate_array",
)
REMEDY = f"Upgrade fastray, or install a Numba that it was tested with: pip install 'numba=={_NEWEST_TESTED}.*'"


def is_untested() -> bool:
    return numba.version_info.short > tuple(map(int, _NEWEST_TESTED.split(".")))


@functools.cache
def warn_of_fallback(consequence: str) -> None:
    """Once in a process, and not through `warn_where`, since no design is to blame."""
    warnings.warn(f"Numba {numba.__version__} has changed, so {consequence}. {REMEDY}", FastrayWarning, stacklevel=2)


for _name in _NEEDED:
    try:
        pkgutil.resolve_name(_name)
    except (ImportError, AttributeError) as error:
        raise ImportError(f"Numba {numba.__version__} lacks {_name}, which fastray needs. {REMEDY}") from error
