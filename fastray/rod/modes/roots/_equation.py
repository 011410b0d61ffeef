"""The characteristic equation of a rod: as an angle for safeguarded steps, and as a polynomial for fast ones.

It is that of Snitzer, J. Opt. Soc. Am. 51, 491 (1961).
With s = n₂²/n₁², q = w²/u², p = K_(n−1)(w)/(w K_n(w)), S = 1/u² + 1/w² and T = 1/u² + s/w², the quotient
x = J_(n−1)(u)/(u J_n(u)) of a mode is a root of

    x² − [(1 + s) p + n (S + T)] x + s p² + n p (T + s S) = 0.

HE and TM modes take the smaller root, EH and TE the larger. LP l,m is HE l+1,m with s = 1, and n is then l + 1.
"""

import math
from typing import Any

import numpy as np

from fastray._jit import inline, select
from fastray.rod.modes._names import EH, LP, TE, TM

# Below this w, the closed form for HE1m is exact to rounding.
CLOSED_FORM_LOG_W = -21.0
SMALLEST_Q = 1e-40
_LAST_STEP = 3e-8


@inline
def takes_larger_root(family: int) -> bool:
    return (family == EH) | (family == TE)


@inline
def permittivity_ratio(family: int, core: Any, outer: Any) -> Any:
    """The s of the equation."""
    ratio = outer / core
    return 1.0 if family == LP else ratio * ratio


@inline
def wall_quotient(larger: bool, n: int, at: Any, change: Any) -> tuple[Any, Any, Any, Any]:
    """1/x as a numerator and a denominator, then their derivatives along `change`.

    `at` and `change` hold (s, q, w², p), real or complex. The equation is multiplied by w², and its discriminant is a
    sum of squares, so nothing cancels or overflows as w tends to 0.
    """
    s, q, w2, p = at
    ds, dq, dw2, dp = change
    pw, dpw = p * w2, dp * w2 + p * dw2
    split, dsplit = (1.0 - s) * (pw + n), (1.0 - s) * dpw - ds * (pw + n)
    root = np.sqrt(split * split + 4 * n * n * (1.0 + q) * (s + q))
    droot = (split * dsplit + 2 * n * n * (dq * (1.0 + s + 2.0 * q) + ds * (1.0 + q))) / root
    total = (1.0 + s) * (pw + n) + 2 * n * q + root
    dtotal = (1.0 + s) * dpw + ds * (pw + n) + 2 * n * dq + droot
    if larger:
        return 2.0 * w2, total, 2.0 * dw2, dtotal
    factor = s * (pw + 2 * n) + n * q * (1.0 + s)
    dfactor = s * dpw + ds * (pw + 2 * n + n * q) + n * dq * (1.0 + s)
    return total, 2.0 * p * factor, dtotal, 2.0 * (dp * factor + p * dfactor)


@inline
def misfit(larger: bool, n: int, s: float, q: float, u: float, p: float, j: tuple[float, float]) -> tuple[float, float]:
    """The angle by which (J_(n−1), J_n) misses the equation, and Newton's step in ln(w/u) at constant V.

    An angle has no poles, and is nearly linear in u.
    """
    share, w2 = 1.0 / (1.0 + q), q * u * u
    p_slope = (w2 * p + 2 * (n - 1)) * p - 1.0
    change = 0.0, 2.0 * q, 2.0 * w2 * share, p_slope * share
    top, bottom, dtop, dbottom = wall_quotient(larger, n, (s, q, w2, p), change)
    bottom, dbottom = u * bottom, u * (dbottom - q * share * bottom)
    cross, dot = j[1] * bottom - j[0] * top, j[0] * bottom + j[1] * top
    # atan(cross/dot) to third order, and bounded.
    angle = math.copysign(1.0, j[0] + j[1]) * cross / math.sqrt(dot * dot + 2.0 / 3.0 * cross * cross)
    j_norm, wall_norm = j[0] * j[0] + j[1] * j[1], top * top + bottom * bottom
    j_turn = q * share * (u * j_norm - (2 * n - 1) * j[0] * j[1])
    return angle, angle * j_norm * wall_norm / (j_turn * wall_norm + (dtop * bottom - top * dbottom) * j_norm)


@inline
def advance(
    logarithmic: bool, q: float, bracket: tuple[float, float], u: float, angle: float, step: float
) -> tuple[float, float, float, bool]:
    """The next q, its narrowed bracket, and whether it is final.

    Near cut-off the equation is linear in ln w for HE1m (`logarithmic`), and in w² for every other mode.
    """
    low, high = select(angle > 0.0, q, bracket[0]), select(angle > 0.0, bracket[1], q)
    w_step = step / (1.0 + q)
    u_factor = 1.0 - q * w_step
    if logarithmic:
        half = max(-0.7, min(0.7, 0.5 * w_step))
        newton = q * ((1.0 + half) / ((1.0 - half) * u_factor)) ** 2
    else:
        newton = q * (1.0 + 2.0 * w_step) / (2.0 * u_factor - 1.0)
    inside = (newton >= low) & (newton <= high)
    converged = (abs(step) < _LAST_STEP) & (abs(angle) < _LAST_STEP)
    final = converged | (abs(angle) < 2e-16 * u) | (high - low < 1e-15 * high)
    return select(inside, newton, select(final, q, math.sqrt(low * high))), low, high, final


@inline
def residual(family: int, n: int, s: Any, at: tuple[Any, Any, Any], p: Any, y: Any) -> tuple[Any, Any, Any, Any]:
    """The equation times u⁴w², its first two derivatives in τ, and what is positive at its larger root.

    `at` holds (u², w², w²/V²), and y is u²x, real or complex. τ moves u²w²/V² × τ from u² to w², and so is nearly
    the step in ln q. Bessel's equation in Riccati's form gives the derivatives of y and p.
    """
    u2, w2, b = at
    h, pw = u2 * b, p * w2
    y1 = 0.5 * b * (u2 - y * (2 * n - y))
    y2 = b * (y1 * (y - (n - 1)) - 0.5 * h)
    p1 = (0.5 - 0.5 * b) * (p * (pw + 2 * (n - 1)) - 1.0)
    p2 = (1.0 - b) * (p1 * (pw + (n - 2)) + 0.5 * h * p * p)
    pu, pu1, pu2 = p * u2, p1 * u2 - p * h, p2 * u2 - 2.0 * h * p1
    if n == 0 or family == LP:
        # The two roots are too close to share one polynomial, and each is simple.
        factor = s if family == TM else 1.0
        return y - factor * pu, y1 - factor * pu1, y2 - factor * pu2, 1.0 if family == TE else -1.0
    # The polynomial is y (w²y − linear) + p u² constant.
    both, both1, both2 = pu * w2, pu1 * w2 + pu * h, pu2 * w2 + 2.0 * h * pu1
    linear = (1.0 + s) * (both + n * u2) + 2 * n * w2
    first = w2 * y - linear
    first1 = w2 * y1 + h * y - (1.0 + s) * both1 - n * (1.0 - s) * h
    first2 = w2 * y2 + 2.0 * h * y1 - (1.0 + s) * both2
    constant, constant1 = s * (both + 2 * n * u2) + n * (1.0 + s) * w2, s * both1 + n * (1.0 - s) * h
    return (
        y * first + pu * constant,
        y1 * first + y * first1 + pu1 * constant + pu * constant1,
        y2 * first + y * first2 + pu2 * constant + pu * s * both2 + 2.0 * (y1 * first1 + pu1 * constant1),
        first + w2 * y,
    )


@inline
def q_of(v: float, u: float) -> float:
    return (v - u) * (v + u) / (u * u)


@inline
def q_bracket(v: float, n: int, u_low: float, u_high: float) -> tuple[float, float]:
    """The bracket of q from that of u. At rank 1, u is still above n − 1, and above min(0.7 V, 1)."""
    floor = max(u_low, n - 1.0, min(0.7 * v, 1.0))
    return max(q_of(v, u_high), SMALLEST_Q), q_of(v, floor)


@inline
def thin_log_w(v: float, s: float, j0: float, j1: float) -> float:
    """ln w of HE1m near cut-off."""
    return math.log(2.0) - np.euler_gamma - (1.0 + s) * abs(j0 / (2.0 * s * v * j1))


@inline
def thick_u(v: float, s: float, u_high: float) -> float:
    """A first guess of u far from cut-off."""
    return u_high * v / (v + 0.5 * (1.0 + s))
