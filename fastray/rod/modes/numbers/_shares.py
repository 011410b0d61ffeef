"""A lossless mode's share of power, group index and diameter, in lanes. The equation spares them every J."""

from fastray._core import Floats
from fastray._jit import LANES, as_int, block_count, jit, kernel, lane_rows, lanes, load, prange, store
from fastray.rod.modes.numbers._wall import SMALLEST_W, Root, RootArrays, inner_quotient, quotient_slope, wall_sums
from fastray.rod.modes.roots import outer_quotient_lanes


@jit
def _shares_block(roots: RootArrays, start: int, out: Floats) -> None:
    u, core, outer, x, outside, rows = lanes(), lanes(), lanes(), lanes(), lane_rows(3), lane_rows(6)
    w, p, slope = outside[0], outside[1], outside[2]
    load(u, roots.u, start)
    load(x, roots.w, start)
    load(core, roots.core, start)
    load(outer, roots.outer, start)
    for lane in range(LANES):
        w[lane] = max(x[lane], SMALLEST_W)
    outer_quotient_lanes(roots.order, outside)
    for lane in range(LANES):
        top, bottom = inner_quotient(
            Root(roots.family, roots.order, u[lane], w[lane], core[lane], outer[lane]), p[lane]
        )
        x[lane], slope[lane] = top / bottom, quotient_slope(roots.order, w[lane], p[lane], slope[lane])
    for lane in range(LANES):
        root = Root(roots.family, roots.order, u[lane], w[lane], core[lane], outer[lane])
        within, beyond = wall_sums(root, p[lane], slope[lane], x[lane])
        scale = 1.0 / (within.flux + beyond.flux)
        inner, other = core[lane] ** 2 * within.electric * scale, outer[lane] ** 2 * beyond.electric * scale
        rows[0, lane], rows[1, lane], rows[2, lane], rows[3, lane] = within.flux * scale, inner + other, inner, other
        rows[4, lane] = beyond.flux * scale
        rows[5, lane] = (within.gradient + beyond.gradient) / (within.magnetic + beyond.magnetic)
    for row in range(out.shape[0]):
        store(out[row], start, rows[row])


@kernel
def shares(roots: RootArrays, start: int, stop: int, out: Floats) -> None:
    """Fill as many of these rows as `out` has.

    The share of the power inside; the group index if the indices are constant; ∂n_eff/∂ln(index) inside, and outside;
    the share of the power outside; and 8 over the square of the mode-field diameter.
    """
    for block in prange(block_count(stop - start)):
        _shares_block(roots, start + LANES * as_int(block), out)
