"""The functions on arrays: vectorised where a recurrence or series is safe, and scalar elsewhere.

`any_bessel` takes a complex argument or a real order. Its arrays are tables of floats with one column, or two if they
are complex, so that one signature serves all.
"""

import math

from fastray._core import Bools, Complexes, Floats, Ints
from fastray._jit import (
    LANES,
    as_int,
    block_count,
    inline,
    jit,
    kernel,
    lane_rows,
    lanes,
    load,
    pick,
    prange,
    select,
    store,
)
from fastray.special._complex import Form, complex_bessel_lanes
from fastray.special._scalar import (
    MAX_ANGLE,
    MAX_RECURRENCE_ORDER,
    carrier,
    coefficient,
    debye_hankel1,
    exp,
    j0_j1,
    jn_zero,
    jnp_zero,
    jv,
    jvp,
    jy01,
    k0e_k1e,
    kv,
    omitted_term,
    reduce_angle,
    uniform_hankel1,
    yv,
)

J, Y, K, SCALED_K = range(4)
# A Debye sum is flagged where the first term left out is larger than this.
DEBYE_DOUBT = 0.1


@inline
def _first_orders(kind: int, x: Floats, lower: Floats, upper: Floats) -> None:
    if kind == J:
        for lane in range(LANES):
            lower[lane], upper[lane] = j0_j1(x[lane])
    elif kind == Y:
        for lane in range(LANES):
            _, _, lower[lane], upper[lane] = jy01(x[lane])
    else:
        for lane in range(LANES):
            k0, k1 = k0e_k1e(x[lane])
            scale = select(kind == K, exp(-x[lane]), 1.0)
            lower[lane], upper[lane] = scale * k0, scale * k1


@jit
def _bessel_block(kind: int, orders: Ints, points: Floats, start: int, out: Floats) -> None:
    order, x, step, lower, upper, value = lanes(), lanes(), lanes(), lanes(), lanes(), lanes()
    load(order, orders, start)
    load(x, points, start)
    _first_orders(kind, x, lower, upper)
    highest = 0
    for lane in range(LANES):
        # J's recurrence is stable only where it oscillates, and K must not have underflowed.
        lowest_x = select((kind == J) & (order[lane] > 1.0), order[lane], 1e-300)
        safe = (lowest_x <= x[lane]) & (x[lane] < select(kind == K, 690.0, MAX_ANGLE))
        safe &= (order[lane] >= 0.0) & (order[lane] <= MAX_RECURRENCE_ORDER)
        order[lane] = select(safe, order[lane], -1.0)
        highest = max(highest, int(order[lane]))
        step[lane] = 2.0 / x[lane]
        value[lane] = select(safe, select(order[lane] == 0.0, lower[lane], upper[lane]), math.nan)
    sign = 1.0 if kind >= K else -1.0
    for k in range(1, highest):
        for lane in range(LANES):
            lower[lane], upper[lane] = upper[lane], k * step[lane] * upper[lane] + sign * lower[lane]
            value[lane] = select(order[lane] == k + 1, upper[lane], value[lane])
    unfinished = 0
    for lane in range(LANES):
        unfinished += not abs(value[lane]) < math.inf
    for lane in range(LANES if unfinished else 0):
        if not abs(value[lane]) < math.inf:
            n = pick(orders, start + lane)
            value[lane] = jv(n, x[lane]) if kind == J else yv(n, x[lane]) if kind == Y else kv(n, x[lane], kind != K)
    store(out, start, value)


@kernel
def bessel(kind: int, orders: Ints, points: Floats, out: Floats) -> None:
    for block in prange(block_count(out.size)):
        _bessel_block(kind, orders, points, block * LANES, out)


@jit
def _debye_block(orders: Floats, points: Floats, terms: int, start: int, out: Complexes, doubtful: Bools) -> None:
    nu, x, s, inverse, tau, scale = lanes(), lanes(), lanes(), lanes(), lanes(), lanes()
    term, real, imaginary = lanes(), lanes(), lanes()
    load(nu, orders, start)
    load(x, points, start)
    for lane in range(LANES):
        s[lane] = math.sqrt((x[lane] - nu[lane]) * (x[lane] + nu[lane]))
        inverse[lane] = 1.0 / s[lane]
        tau[lane] = -((nu[lane] * inverse[lane]) ** 2)
        scale[lane], real[lane], imaginary[lane], term[lane] = 1.0, 1.0, 0.0, 0.0
    for k in range(1, terms + 1):
        # Add term k − 1 with its factor (−i)^(k−1), then form term k. The last one formed is the error estimate.
        to_real = (0.0, 1.0, 0.0, -1.0)[k % 4]
        to_imaginary = (1.0, 0.0, -1.0, 0.0)[k % 4]
        for lane in range(LANES):
            real[lane] += to_real * term[lane] * scale[lane]
            imaginary[lane] += to_imaginary * term[lane] * scale[lane]
            scale[lane] *= inverse[lane]
            term[lane] = coefficient(k, k)
        for power in range(k - 1, -1, -1):
            constant = coefficient(k, power)
            for lane in range(LANES):
                term[lane] = term[lane] * tau[lane] + constant
    unfinished = 0
    for lane in range(LANES):
        cosine, sine = carrier(nu[lane], x[lane], s[lane], reduce_angle(x[lane]))
        real[lane], imaginary[lane] = (
            cosine * real[lane] - sine * imaginary[lane],
            sine * real[lane] + cosine * imaginary[lane],
        )
        plain = (nu[lane] >= 0.0) & (x[lane] < MAX_ANGLE) & (abs(term[lane] * scale[lane]) <= DEBYE_DOUBT)
        term[lane] = select(plain, 0.0, 1.0)
        unfinished += not plain
    values = out[start : start + LANES]
    for lane in range(values.size):
        values[lane] = complex(real[lane], imaginary[lane])
    for lane in range(values.size if unfinished else 0):
        if term[lane]:
            values[lane] = debye_hankel1(nu[lane], x[lane], terms)
            inside = 0.0 < x[lane] < math.inf and not math.isnan(nu[lane])
            doubtful[start + lane] = inside and omitted_term(abs(nu[lane]), x[lane], terms) > DEBYE_DOUBT


@kernel
def debye(orders: Floats, points: Floats, terms: int, out: Complexes, doubtful: Bools) -> None:
    for block in prange(block_count(out.size)):
        _debye_block(orders, points, terms, block * LANES, out, doubtful)


@kernel
def uniform(orders: Floats, points: Floats, out: Complexes) -> None:
    for i in prange(out.size):
        out[i] = uniform_hankel1(pick(orders, i), pick(points, i))


@kernel
def derivatives(orders: Ints, points: Floats, derivative: int, out: Floats) -> None:
    for i in prange(out.size):
        out[i] = jvp(pick(orders, i), pick(points, i), derivative)


@kernel
def zeros(orders: Ints, count: int, of_slope: bool, start: int, out: Floats) -> None:
    """A stretch of the table that has `count` zeros of each order."""
    for i in prange(out.size):
        row, column = divmod(start + as_int(i), count)
        out[i] = jnp_zero(abs(orders[row]), column + 1) if of_slope else jn_zero(abs(orders[row]), column + 1)


@jit
def _any_block(form: Form, orders: Floats, points: Floats, start: int, out: Floats) -> None:
    nu, z, values = lanes(), lane_rows(2), lane_rows(2)
    load(nu, orders, start)
    for lane in range(LANES):
        row = min(start + lane, len(points) - 1)
        z[0, lane], z[1, lane] = points[row, 0], points[row, 1] if points.shape[1] > 1 else 0.0
    complex_bessel_lanes(form, nu, z, values)
    for part in range(out.shape[1]):
        for lane in range(min(LANES, len(out) - start)):
            out[start + lane, part] = values[part, lane]


@kernel
def any_bessel(
    family: int, scaled: bool, spherical: bool, derivative: int, orders: Floats, points: Floats, out: Floats
) -> None:
    for block in prange(block_count(len(out))):
        _any_block(Form(family, scaled, spherical, derivative), orders, points, as_int(block) * LANES, out)
