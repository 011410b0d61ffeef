"""A lossy mode's field, share of power and sensitivities. Here the `RootArrays` are complex, and w is not tiny."""

import cmath
import math

from fastray._core import Complexes, Floats, Ints
from fastray._jit import as_int, inline, jit, kernel, prange
from fastray.rod.modes.numbers._profile import combined
from fastray.rod.modes.numbers._wall import Parts, Root, RootArrays, root_at, wall_parts, wall_sums
from fastray.rod.modes.roots import inner_ratio, outer_quotients
from fastray.special._complex import jh_pair, k_pair, over

_POINTS_A_TASK = 48


@inline
def _off_the_axis(z: complex) -> complex:
    return z if abs(z.imag) > 1e-30 * abs(z.real) else complex(z.real, 1e-30 * z.real)


@inline
def _flux(parts: Parts, plus: float, minus: float) -> float:
    forward = (parts.e_minus * parts.h_minus.conjugate()).real * minus
    return forward - (parts.e_plus * plus * parts.h_plus.conjugate()).real


@jit
def _shares(root: Root) -> tuple[complex, complex, complex, complex]:
    if math.isnan(root.u.real):
        return root.u, root.u, root.u, root.u
    n, u, w = root.order, _off_the_axis(root.u), _off_the_axis(root.w)
    u2, w2, (p, p_slope), y = u * u, w * w, outer_quotients(n, w), inner_ratio(n, u)
    x = over(2 * n - y, u2)
    within, beyond = wall_sums(root, p, p_slope, x)
    norm = within.flux + beyond.flux
    # Lommel's integrals of |J|² and |K|² are divided differences between u² or w² and its conjugate.
    inside, outside = wall_parts(root, p, x)
    held = _flux(inside, -(u2 * y.conjugate()).imag / (abs(u2) * u2.imag), -abs(u2) * x.imag / u2.imag)
    free = _flux(outside, (w2 * (2 * n + w2 * p).conjugate()).imag / w2.imag, -p.imag / w2.imag)
    return (
        complex(held / (held + free)),
        complex(free / (held + free)),
        over(root.core * root.core * within.electric, norm),
        over(root.outer * root.outer * beyond.electric, norm),
    )


@kernel
def lossy_shares(roots: RootArrays, start: int, stop: int, out: Complexes) -> None:
    """Rows of the shares of the power inside and outside, and then of ∂n_eff/∂ln(index) for each."""
    for i in prange(start, stop):
        out[0, i], out[1, i], out[2, i], out[3, i] = _shares(root_at(roots, as_int(i)))


@jit
def _bessel(n: int, z: complex, outside: bool) -> tuple[complex, complex, complex]:
    """Orders n − 1 and n of K or J, and the logarithm of the factor that they lack."""
    nu = float(max(n - 1, 0))
    if outside:
        lower, upper, bits = k_pair(nu, z)
        return (lower, upper, -z - bits * math.log(2.0)) if n else (upper, lower, -z)
    lower, upper, _, _, bits = jh_pair(nu, complex(z.real, abs(z.imag)))
    scale = complex(abs(z.imag) + bits * math.log(2.0), -z.real)
    if z.imag < 0.0:
        lower, upper, scale = lower.conjugate(), upper.conjugate(), scale.conjugate()
    return (lower, upper, scale) if n else (-upper, lower, scale)


@jit
def _parts_block(roots: RootArrays, points: tuple[Ints, Ints, Floats], start: int, out: Complexes) -> None:
    design, layer, radii = points
    n, stop = roots.order, min(start + _POINTS_A_TASK, radii.size)
    while start < stop:
        first, root, outside = start, root_at(roots, design[start]), layer[start] > 0
        x = over(2 * n - inner_ratio(n, root.u), root.u * root.u)
        both = wall_parts(root, outer_quotients(n, root.w)[0], x)
        rate = root.w if outside else root.u
        _, wall, wall_scale = _bessel(n, rate, outside)
        while start < stop and design[start] == design[first] and layer[start] == layer[first]:
            r = max(radii[start], 1e-100)
            below, middle, scale = _bessel(n, rate * r, outside)
            factor = over(cmath.exp(scale - wall_scale), wall)
            below, middle = below * factor, middle * factor
            if outside:
                parts = combined(both[1], rate * below + 2 * n / r * middle, over(below, rate), middle)
            else:
                parts = combined(both[0], over(2 * n / r * middle, rate) - below, below, middle)
            out[0, start], out[1, start] = 0.5 * (parts.e_plus + parts.e_minus), -0.5j * (parts.e_plus - parts.e_minus)
            out[3, start], out[4, start] = -0.5j * (parts.h_plus + parts.h_minus), 0.5 * (parts.h_minus - parts.h_plus)
            out[2, start], out[5, start] = -1j * parts.e_z, -parts.h_z
            start += 1


@kernel
def lossy_parts(roots: RootArrays, points: tuple[Ints, Ints, Floats], out: Complexes) -> None:
    """The rows of `ModeSolution.parts`, for a rod of unit radius, at points given by design, layer and radius."""
    for task in prange((out.shape[1] + _POINTS_A_TASK - 1) // _POINTS_A_TASK):
        _parts_block(roots, points, as_int(task) * _POINTS_A_TASK, out)
