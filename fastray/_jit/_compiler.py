"""Numba's compiler with fewer passes, full-width vectors, and a × b + c fused only where the source has it.

Under `fastmath={"contract"}` LLVM chooses what to fuse, anew in each caller. The last bits of a result would then
depend on the order in which a process had compiled or loaded its kernels, and a resumed sweep would differ.
"""

from collections import Counter
from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import compiler, compiler_machinery, lowering, typed_passes
from numba.core.registry import CPUDispatcher

from fastray._jit._internals import warn_of_fallback

_DOUBLE = ir.DoubleType()
# Passes for what no kernel has: closures, `with`, array expressions, and inlining by Numba rather than by LLVM.
_NEEDLESS = {"with_lifting", "inline_closure_likes", "inline_inlinables", "nopython_rewrites"}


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


class KernelCompiler(compiler.Compiler):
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


class _ProbeCompiler(KernelCompiler):
    define_pipelines = KernelCompiler.fusing_pipelines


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
    warn_of_fallback("fastray's kernels are compiled without fused multiply-adds: slower, with other last digits")
    return False
