"""Bessel functions from mpmath, and errors against them."""

import mpmath as mp
import numpy as np


def exact_jyk(order, x):
    """J, Y and exp(x) K. mpmath's own Y and K are slow at high orders, so those come from a 40-digit recurrence."""
    with mp.workdps(40):
        x = mp.mpf(float(x))
        y, k = [mp.bessely(0, x), mp.bessely(1, x)], [mp.besselk(0, x), mp.besselk(1, x)]
        for n in range(1, order + 1):
            y, k = [y[1], 2 * n / x * y[1] - y[0]], [k[1], 2 * n / x * k[1] + k[0]]
        j = mp.besselj(order, x, maxprec=100_000, maxterms=10**6)
        return j, y[0], k[0] * mp.exp(x)


def relative_error(value, exact, scale=None):
    """0 where the exact value is past the range of a double and `value` is the right infinity or zero."""
    if abs(exact) > 1.7e308:
        return 0.0 if value == float(mp.sign(exact)) * np.inf else np.inf
    return float(abs(mp.mpf(float(value)) - exact) / max(scale or abs(exact), mp.mpf("1e-300")))


def errors(special, order, x):
    """Relative errors of jv, yv, kv and kve; relative to the envelope where J and Y oscillate."""
    j, y, scaled_k = exact_jyk(order, x)
    envelope = mp.hypot(j, y)
    with mp.workdps(40):
        k = scaled_k * mp.exp(-mp.mpf(float(x)))
    return (
        relative_error(special.jv(order, x), j, envelope if x > order else None),
        relative_error(special.yv(order, x), y, envelope),
        relative_error(special.kv(order, x), k),
        relative_error(special.kve(order, x), scaled_k),
    )
