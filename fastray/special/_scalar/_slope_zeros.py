"""The zeros of J′."""

import math

from fastray._jit import jit
from fastray.special._scalar._bessel import at_phase, jn_pair, jn_zero


@jit
def jnp_zero(n: int, rank: int) -> float:
    """The rank-th positive zero of J′_n, for n ≥ 0 and rank ≥ 1."""
    if n == 0:
        return jn_zero(1, rank)
    phase = (rank - 0.75) * math.pi
    x = at_phase(n, phase - 7.0 / 72.0 / phase)
    for _ in range(10):
        lower, value = jn_pair(n, x)
        slope = lower - n / x * value
        step = -slope / (slope / x + (1.0 - (n / x) ** 2) * value)
        x -= step
        if abs(step) < 1e-8:
            break
    return x
