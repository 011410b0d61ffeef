"""Fresnel's coefficients at a flat face, in branch-free real arithmetic so that a loop over them vectorises.

`cos_incidence` lies in [0, 1], and `index_ratio` is the index on the incident side over that on the far side. The
three waves share the unit vector s across the plane of incidence, and each has p = s × d, with d its own direction.
So r_p = −r_s at normal incidence.
"""

import math

from fastray._jit import inline, select

# The real and imaginary parts of two numbers.
_Parts = tuple[float, float, float, float]


@inline
def cos_refraction(cos_incidence: float, index_ratio: float) -> tuple[float, float]:
    """The real and imaginary parts of cos θt. One is zero, and neither is negative."""
    square = (1.0 - index_ratio) * (1.0 + index_ratio) + (index_ratio * cos_incidence) ** 2
    root = math.sqrt(abs(square))
    return select(square > 0.0, root, 0.0), select(square > 0.0, 0.0, root)


@inline
def _cosines(cos_incidence: float, index_ratio: float) -> tuple[float, float, float]:
    # Between equal indices nothing depends on the angle, and grazing incidence would give 0/0.
    cosine = select(index_ratio == 1.0, 1.0, cos_incidence)
    real, imaginary = cos_refraction(cosine, index_ratio)
    return cosine, real, imaginary


@inline
def _reflected(near: float, far_real: float, far_imaginary: float) -> tuple[float, float]:
    """(near − far)/(near + far), for a `far` that is real or imaginary."""
    scale = 1.0 / ((near + far_real) ** 2 + far_imaginary**2)
    return ((near - far_real) * (near + far_real) - far_imaginary**2) * scale, -2.0 * near * far_imaginary * scale


@inline
def _transmitted(near: float, far_real: float, far_imaginary: float) -> tuple[float, float]:
    """2 near/(near + far), which keeps the digits that 1 + r loses near grazing incidence."""
    scale = 2.0 * near / ((near + far_real) ** 2 + far_imaginary**2)
    return (near + far_real) * scale, -far_imaginary * scale


@inline
def reflection(cos_incidence: float, index_ratio: float) -> tuple[float, float, float, float]:
    """Re r_s, Im r_s, Re r_p and Im r_p, for the electric field."""
    cosine, real, imaginary = _cosines(cos_incidence, index_ratio)
    s_real, s_imaginary = _reflected(index_ratio * cosine, real, imaginary)
    p_real, p_imaginary = _reflected(cosine, index_ratio * real, index_ratio * imaginary)
    return s_real, s_imaginary, p_real, p_imaginary


@inline
def transmission(cos_incidence: float, index_ratio: float) -> tuple[float, float, float, float]:
    """Re t_s, Im t_s, Re t_p and Im t_p, for the electric field."""
    cosine, real, imaginary = _cosines(cos_incidence, index_ratio)
    s_real, s_imaginary = _transmitted(index_ratio * cosine, real, imaginary)
    p_real, p_imaginary = _transmitted(cosine, index_ratio * real, index_ratio * imaginary)
    return s_real, s_imaginary, index_ratio * p_real, index_ratio * p_imaginary


@inline
def transmittance(cos_incidence: float, index_ratio: float) -> tuple[float, float]:
    """The shares of s and of p power that cross the face: exactly zero under total reflection."""
    cosine, real, imaginary = _cosines(cos_incidence, index_ratio)
    crossing = 4.0 * index_ratio * cosine * real
    return (
        crossing / ((index_ratio * cosine + real) ** 2 + imaginary**2),
        crossing / ((cosine + index_ratio * real) ** 2 + (index_ratio * imaginary) ** 2),
    )


@inline
def reflection_fraction(along: float, norm: float, index_ratio: float) -> tuple[_Parts, bool]:
    """The parts of the top and the bottom of r_p/(1 − index_ratio²), and whether any power crosses the face.

    `along` is |d·N| and `norm` is N·N, for a normal N of any length. The bottom is that of r_s times that of r_p.
    """
    contrast = (index_ratio - 1.0) * (index_ratio + 1.0)
    square = (index_ratio * along) ** 2 - contrast * norm
    # Within rounding of the critical angle, reflection is total.
    crosses = square >= 2e-15 * (contrast * norm)
    cross_term = along * math.sqrt(abs(square))
    real, imaginary = select(crosses, cross_term, 0.0), select(square < 0.0, cross_term, 0.0)
    above_real = index_ratio * (along * along - norm) + real
    below_real = index_ratio * (along * along + square) + (contrast + 2.0) * real
    return (above_real, imaginary, below_real, (contrast + 2.0) * imaginary), crosses


@inline
def reflection_without_basis(fraction: _Parts, index_ratio: float) -> _Parts:
    """From `reflection_fraction`, the parts of A and B in E′ = A mirror(E) + B (E·s) s with s = d × N.

    A = −r_p, and B = (r_s + r_p)/|s|² stays finite at normal incidence, where s has no direction. With r_s as A there
    would be less to compute, but rounding along the ray would outlast a fading field.
    """
    above_real, above_imaginary, below_real, below_imaginary = fraction
    contrast = (index_ratio - 1.0) * (index_ratio + 1.0)
    scale = contrast / max(below_real * below_real + below_imaginary * below_imaginary, 1e-300)
    real, imaginary = below_real * scale, -below_imaginary * scale
    a_real, a_imaginary = (
        above_real * real - above_imaginary * imaginary,
        above_imaginary * real + above_real * imaginary,
    )
    return a_real, a_imaginary, 2.0 * index_ratio * real, 2.0 * index_ratio * imaginary


@inline
def lossy_reflection_without_basis(along: float, norm: float, permittivity: tuple[float, float]) -> tuple[_Parts, bool]:
    """A and B, and whether power crosses, from the parts of ε: the far side's permittivity over the near side's.

    With c = `along` and w² = (ε − 1) N·N + c², r_s = (c − w)/(c + w) and r_p = (ε c − w)/(ε c + w).
    """
    contrast = complex(permittivity[0] - 1.0, permittivity[1])
    real, imaginary = contrast.real * norm + along * along, contrast.imag * norm
    larger = math.sqrt(0.5 * (math.sqrt(real * real + imaginary * imaginary) + abs(real)))
    smaller = 0.5 * imaginary / max(larger, 1e-300)
    w = complex(select(real > 0.0, larger, smaller), select(real > 0.0, smaller, larger))
    near = complex(permittivity[0] * along, permittivity[1] * along)
    below = (along + w) * (near + w)
    scale = 1.0 / max(below.real * below.real + below.imag * below.imag, 1e-300)
    inverse = complex(scale * below.real, -scale * below.imag)
    a, b = (w - near) * (along + w) * inverse, contrast * inverse
    return (a.real, a.imag, -2.0 * b.real, -2.0 * b.imag), w.real > 0.0
