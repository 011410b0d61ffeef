"""Three patches to Numba's compiler, through its private parts. Kernels are right without them, but slower.

1. Fewer passes, full-width vectors, and a × b + c fused only where the source has it. Under `fastmath={"contract"}`
   LLVM chooses what to fuse, anew in each caller. The last bits of a result would then depend on the order in which a
   process had compiled or loaded its kernels, and a resumed sweep would differ.
2. Each kernel is optimised and emitted once, which more than halves the wait for a first result. Numba does so for
   every function together with all that it calls, and around a `prange` three more times. Only the outermost copy
   ever runs, so the others are kept as LLVM's intermediate code, to be linked.
3. Each operator is typed once for each kind of operands. Numba searches all its templates at every use, and twice.

Importing this module fails if Numba lacks a part that it uses.
"""

import pkgutil
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import compiler, compiler_machinery, lowering, typed_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

from fastray._jit._support import warn_of_fallback

# The methods that are overridden or called below, whose loss no import would show.
for _name in (
    "codegen:JITCodeLibrary._ensure_finalized",
    "codegen:JITCodeLibrary._finalize_dynamic_globals",
    "codegen:JITCodeLibrary._finalize_final_module",
    "codegen:JITCodeLibrary._optimize_final_module",
    "codegen:JITCodeLibrary.serialize_using_bitcode",
    "codegen:JITCPUCodegen.create_library",
    "compiler:Compiler.define_pipelines",
    "dispatcher:Dispatcher.get_call_template",
    "lowering:Lower.post_lower",
    "types:Function.get_call_type",
):
    pkgutil.resolve_name(f"numba.core.{_name}")

# It ends the name of a function that only kernels call.
LINKED = ".linked"
_PRANGE_LAYERS = ("__numba_parfor_gufunc", "<numba.np.ufunc.wrappers._GufuncWrapper", "parallelgufuncwrapper")
_DOUBLE = ir.DoubleType()
# Passes for what no kernel has: closures, `with`, array expressions, and inlining by Numba rather than by LLVM.
_NEEDLESS = {"with_lifting", "inline_closure_likes", "inline_inlinables", "nopython_rewrites"}
_PLAIN = types.Number, types.Boolean, types.Array, types.SliceType, types.BaseAnonymousTuple


def njit(function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.njit`. The patches hold only while this function compiles."""
    options |= {"no_cfunc_wrapper": True, "no_cpython_wrapper": function.__qualname__.endswith(LINKED)}
    dispatcher = numba.njit(pipeline_class=_KernelCompiler, **options)(function)
    dispatcher.compile = partial(_compile, dispatcher.compile)
    # Numba would compile a callee again for every literal number that it is given.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(types.unliteral, args)), kws)
    return dispatcher


def _compile(stock_compile: Callable[[Any], Any], signature: Any) -> Any:
    with global_compiler_lock, _linking_only(), _typing_once():
        return stock_compile(signature)


def _is(value: Any, *operations: str) -> bool:
    return isinstance(value, ir.Instruction) and value.opname in operations and value.type == _DOUBLE


def _factors(product: Any) -> list[Any]:
    left, right = product.operands
    # Numba writes x ** 2 as 1 × (x × x).
    is_power = isinstance(left, ir.Constant) and left.constant == 1 and _is(right, "fmul")
    return list(right.operands) if is_power else [left, right]


def _fuse(function: ir.Function) -> None:
    instructions = [instruction for block in function.blocks for instruction in block.instructions]
    uses = Counter(id(operand) for instruction in instructions for operand in instruction.operands)
    builder = ir.IRBuilder()
    fused = function.module.declare_intrinsic("llvm.fmuladd", [_DOUBLE], ir.FunctionType(_DOUBLE, [_DOUBLE] * 3))
    for total in instructions:
        if not _is(total, "fadd", "fsub"):
            continue
        side = next((i for i in (1, 0) if _is(total.operands[i], "fmul") and uses[id(total.operands[i])] == 1), None)
        if side is None:
            continue
        builder.position_before(total)
        arguments = [*_factors(total.operands[side]), total.operands[1 - side]]
        if total.opname == "fsub":
            negated = 0 if side else 2
            arguments[negated] = builder.fneg(arguments[negated])
        # Adding −0 changes nothing, and saves rewiring the sum's users.
        total.opname, total.operands = "fadd", (builder.call(fused, arguments), _DOUBLE(-0.0))


class _KernelLower(lowering.Lower):
    def post_lower(self) -> None:
        _fuse(self.function)
        # On Intel processors LLVM otherwise uses half of an AVX-512 register. llvmlite's own `add` refuses this.
        set.add(self.function.attributes, '"prefer-vector-width"="512"')
        super().post_lower()


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _KernelLowering(typed_passes.NativeLowering):
    _name = "fastray_lowering"
    lowering_class = _KernelLower


class _KernelCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        if not _can_fuse():
            return list(super().define_pipelines())
        return self.fusing_pipelines()

    def fusing_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_KernelLowering if step is typed_passes.NativeLowering else step, about)
            for step, about in pipeline.passes
            if self.state.flags.auto_parallel.enabled or step.name() not in _NEEDLESS
        ]
        pipeline.finalize()
        return [pipeline]


class _ProbeCompiler(_KernelCompiler):
    define_pipelines = _KernelCompiler.fusing_pipelines


@cache
def _can_fuse() -> bool:
    """Try the pass on the simplest case. A change in Numba could otherwise stop it without a sign."""
    try:
        options = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        probe = CPUDispatcher(lambda a, b, c: a * b + c, targetoptions=options, pipeline_class=_ProbeCompiler)
        probe.compile("(float64, float64, float64)")
        if "llvm.fmuladd" in probe.inspect_llvm(probe.signatures[0]):
            return True
    except Exception:
        pass
    warn_of_fallback("has changed", "kernels are compiled without fused multiply-adds: slower, with other last digits")
    return False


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
def _linking_only() -> Iterator[None]:
    """Holds for functions whose name ends in `LINKED`, and the layers of a `prange`."""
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


@contextmanager
def _typing_once() -> Iterator[None]:
    """Nothing outlasts it, since another's code may bind the same call otherwise."""
    if "get_call_type" in vars(types.Function):
        yield
        return
    search, found = types.Function.get_call_type, dict[Any, Any]()

    def get_call_type(function: Any, context: Any, args: Any, kws: Any) -> Any:
        if kws or not all(isinstance(one, _PLAIN) for one in args):
            return search(function, context, args, kws)
        key = function, context, *args
        if key not in found:
            found[key] = search(function, context, args, kws)
        return found[key]

    types.Function.get_call_type = get_call_type
    try:
        yield
    finally:
        del types.Function.get_call_type
