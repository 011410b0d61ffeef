"""A host that turns the JIT or the patches off, and a Numba that has changed."""

import pytest

import fastray as fr
from fastray._jit._support import patches
from tests.embedding.host import run

SMALL_KERNEL = """
    import warnings

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        from fastray._jit import jit

        print(jit(lambda a, b: a * b + 1)(2.0, 3.0), *(one.message for one in caught))
"""


def test_a_host_may_disable_the_jit_for_its_own_code(tmp_path):
    source = """
        import numba
        import fastray as fr

        own = numba.njit(lambda x: fr.special.jv(0, x))
        print(own(1.0), fr.solve_mode(fr.Rod(1, 1.5), 1.0).n_eff)
        print(type(own).__name__, type(numba.njit(lambda: 0)).__name__)
    """
    expected = f"{fr.special.jv(0, 1.0)} {fr.solve_mode(fr.Rod(1, 1.5), 1.0).n_eff}\nfunction function"
    assert run(tmp_path, source, NUMBA_DISABLE_JIT=1) == expected


def test_a_kernel_compiles_with_the_jit_disabled(tmp_path):
    assert run(tmp_path, SMALL_KERNEL, NUMBA_DISABLE_JIT=1) == "7.0"


@pytest.mark.parametrize(
    ("change", "consequence"),
    [
        ("from fastray._jit import _patches; del _patches._KernelLower.post_lower", "without fused multiply-adds"),
        ("import numba.core.compiler as c; del c.CompileResult._rebuild, numba.core.sigutils", "on disk"),
        ("import numba.core.codegen as c; c.JITCodeLibrary = object", "stock compiler"),
        ("import numba.core.typed_passes as p; del p.NativeLowering", "stock compiler"),
        ("import numba; numba.__version__ = '0.99.0'", "newer than any that fastray was tested with"),
    ],
)
def test_a_changed_numba_gives_a_fallback_and_says_so(tmp_path, change, consequence):
    # Numba loads parts of itself at its first compilation, and those need the names too.
    prepare = "import numba; numba.njit(lambda: 0)()"
    said = run(tmp_path, f"\n    {prepare}\n    {change}{SMALL_KERNEL}", FASTRAY_NUMBA_PATCHES="")
    assert said.startswith("7.0 Numba")
    assert consequence in said


@pytest.mark.parametrize(("choice", "version", "is_patched"), [("0", None, False), ("1", "0.99.0", True)])
def test_a_user_may_choose_the_compiler_and_is_then_not_warned(tmp_path, choice, version, is_patched):
    source = f"""
        import sys
        import warnings
        import numba
        import numpy as np
        import fastray as fr

        warnings.simplefilter("error", fr.FastrayWarning)
        numba.__version__ = {version!r} or numba.__version__
        from fastray._jit import inline, jit, kernel, lanes, load, prange, store

        square = inline(lambda x: x * x + 1)

        @jit
        def block(x, out, start):
            values = lanes()
            load(values, x, start)
            for lane in range(values.size):
                values[lane] = square(values[lane])
            store(out, start, values)

        @kernel
        def squares(x, out):
            for number in prange(2):
                block(x, out, 64 * np.int64(number))

        squares(x := np.arange(100.0), out := np.empty(100))
        print((out == x * x + 1).all(), "fastray._jit._patches" in sys.modules)
    """
    assert run(tmp_path, source, FASTRAY_NUMBA_PATCHES=choice) == f"True {is_patched}"


def test_a_choice_that_means_nothing_is_refused(monkeypatch):
    monkeypatch.setenv("FASTRAY_NUMBA_PATCHES", "off")
    with pytest.raises(ValueError, match="FASTRAY_NUMBA_PATCHES must be 0, 1 or unset"):
        patches.__wrapped__()
