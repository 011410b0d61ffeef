"""What rings on a rod of unit radius radiate."""

import math

from fastray._core import VACUUM_IMPEDANCE, Floats
from fastray._jit import LANES, inline, jit, lane_rows, lanes, select, weighted_sum
from fastray.rod.ring._leaky import HIGH, LOW, MAX_DEPTH, WEIGHTS, WINDOW, PeakPanels, scatter_on_panel, tail
from fastray.rod.ring._scattering import WAVE_ROWS, Scatterer, ring_response
from fastray.rod.ring._spans import Extent, find_spans, interpolate, place_nodes, span_at

# Rounding can keep a panel from converging. After this many halvings of one of the layout's, its parts all pass.
_SPLITS_A_PANEL = 100
# The rows of a table to work in. It has a column for each ring, and at least `LANES`.
_POWER, _ERROR, _TRIAL, _TRIAL_ERROR, _RADII = range(5)
WORK_ROWS = 5


@inline
def watts_per_steradian(rod: Scatterer, ring: float) -> float:
    """The intensity for |h_φ|² = 1, by reciprocity."""
    return rod.outer * (rod.k * ring) ** 2 / (8.0 * VACUUM_IMPEDANCE)


@jit
def _integrate(rod: Scatterer, layout: PeakPanels, rings: Floats, rtol: float, stop: Floats, out: Floats) -> None:
    """∫ |h_φ|² sin θ dθ for each ring, halving a panel until it suits them all. It fills the rows of `out`.

    The windows come first and the axis last, so that what is faint is measured against what is strong.
    """
    waves, response, measure, values, pending = lane_rows(WAVE_ROWS), lane_rows(2), lanes(), lanes(), lanes()
    power, error, widest = out[_POWER], out[_ERROR], 0.0
    for i in range(rings.size):
        power[i], error[i], widest = 0.0, 0.0, max(widest, rings[i])
    hardest, share = rings.size - 1, 0.5 / (len(layout.panels) + 4)
    rows = len(layout.panels)
    for step in range(2 * rows - 1, -1, -1):
        row = step % rows
        if (layout.panels[row, WINDOW] >= 0) != (step >= rows):
            continue
        splits = _SPLITS_A_PANEL + int(rod.k * rod.core * widest)
        depth, high, pending[0] = 0, layout.panels[row, HIGH], layout.panels[row, LOW]
        while depth >= 0 and not stop[0]:
            scatter_on_panel(
                rod, (pending[depth], high, int(layout.panels[row, WINDOW])), layout.windows, waves, measure
            )
            for count in range(hardest, hardest + rings.size):
                i = count if count < rings.size else count - rings.size
                ring_response(rod, waves, rings[i], response)
                for lane in range(LANES):
                    values[lane] = measure[lane] * (response[0, lane] + response[1, lane])
                out[_TRIAL, i], out[_TRIAL_ERROR, i] = weighted_sum(WEIGHTS, values), tail(values)
                # Half of the tolerance goes by each panel's own size, and half is shared out among small panels.
                spare = min(share * rtol * power[i], rtol * power[i] - error[i])
                if (
                    out[_TRIAL_ERROR, i] > 0.5 * rtol * out[_TRIAL, i] + spare + 1e-290
                    and splits > 0
                    and depth < MAX_DEPTH
                ):
                    hardest, splits, depth = i, splits - 1, depth + 1
                    pending[depth] = 0.5 * (pending[depth - 1] + high)
                    break
            else:
                for i in range(rings.size):
                    power[i], error[i] = power[i] + out[_TRIAL, i], error[i] + out[_TRIAL_ERROR, i]
                high, depth = pending[depth], depth - 1


@jit
def fill_radiated(
    rod: Scatterer,
    layout: PeakPanels,
    rings: Floats,
    extent: Extent,
    rtol: float,
    stop: Floats,
    work: Floats,
    out: tuple[Floats, Floats],
) -> None:
    """The watts radiated into z > 0, and their error. They come through the spans' nodes wherever that meets `rtol`."""
    (power, error), spans, nodes, left = out, lane_rows(3), lanes(), 0
    for i in range(rings.size):
        power[i], error[i] = math.nan, math.nan
    for place in range(find_spans(rings, extent, (2.0 * rod.k * rod.core, 2.0 * rod.k * rod.outer), rtol, spans)):
        span, relative = span_at(spans, place), 0.0
        place_nodes(span, nodes, work[_RADII])
        _integrate(rod, layout, work[_RADII, : span[2]], 0.5 * rtol, stop, work)
        for node in range(span[2]):
            relative = max(relative, work[_ERROR, node] / work[_POWER, node])
        absolute = interpolate(span, nodes, work[_POWER], rings, 0.99 * rtol - relative, power)
        for i in range(rings.size):
            error[i] = select(math.isnan(error[i]), absolute + relative * power[i], error[i])
    for i in range(rings.size):
        work[_RADII, left], left = rings[i], left + math.isnan(power[i])
    if left:
        _integrate(rod, layout, work[_RADII, :left], rtol, stop, work)
    for i in range(rings.size - 1, -1, -1):
        if math.isnan(power[i]):
            left -= 1
            power[i], error[i] = work[_POWER, left], work[_ERROR, left]
        factor = (math.pi if rod.order else 2.0 * math.pi) * watts_per_steradian(rod, rings[i])
        power[i], error[i] = factor * power[i], factor * error[i]
