"""What a table of waves tells of a quadrature: the nodes that it needs, the field's peak, and its error."""

import math

import numpy as np

from fastray._core import Floats
from fastray._jit import jit, lane_rows, lanes, select
from fastray.lens.integrals._wave_table import AXIAL, COSINE, E_PARTS, FOCUS, H_PARTS, PHASE, SINE, TRANSVERSE, TURN
from fastray.special._scalar import sincos

# A survey has so many zones, and then the rim.
SURVEYED = 16
# The probes are at a region's edges, where a quadrature is at its worst: as fractions of its radius and range of z.
_X = np.array([1.0, -1.0, 1.0, -1.0, 0.9, -0.9, 0.0, 0.0])
_Z = np.array([0.0, 0.0, 1.0, 1.0, 0.04, 0.96, 0.0, 1.0])
PROBES = _X.size


@jit
def needed_nodes(survey: Floats, regions: Floats, reach: float, out: Floats) -> None:
    """For each design's region, and for that of its foci, out to `reach` radians of the rim's wave."""
    for design in range(len(out)):
        radius, low, high = regions[design, 0], regions[design, 1], regions[design, 2]
        for column in range(2):
            most, nearest, farthest = 0.0, math.inf, -math.inf
            for zone in range(SURVEYED):
                focus = survey[FOCUS, design, zone]
                nearest, farthest = min(nearest, focus), max(farthest, focus)
                path = (
                    radius * survey[COSINE, design, zone] + max(high - focus, focus - low) * survey[SINE, design, zone]
                )
                most = max(most, path * survey[TURN, design, zone])
            out[design, column] = most
            radius, low, high = reach / survey[TRANSVERSE, design, SURVEYED], nearest, farthest


@jit
def axial_peak(waves: Floats, foci: Floats, out: Floats) -> None:
    """The largest |E| at a survey's foci, of uniformly polarised light with no vortex."""
    z, real, imaginary = lanes(), lanes(), lanes()
    for design in range(len(out)):
        for lane in range(SURVEYED):
            z[lane], real[lane], imaginary[lane] = foci[design, lane], 0.0, 0.0
        for node in range(waves.shape[2]):
            phase, axial = waves[PHASE, design, node], waves[AXIAL, design, node]
            size = 0.5 * (waves[E_PARTS, design, node] + waves[E_PARTS + 1, design, node])
            for lane in range(SURVEYED):
                sine, cosine = sincos(phase + axial * z[lane])
                real[lane] += size * cosine
                imaginary[lane] += size * sine
        largest = 0.0
        for lane in range(SURVEYED):
            largest = max(largest, real[lane] ** 2 + imaginary[lane] ** 2)
        out[design] = math.sqrt(largest)


@jit
def probe(waves: Floats, regions: Floats, rounding: float, peaks: Floats, sums: Floats, errors: Floats) -> float:
    """Replace `sums` by Σ size × exp(i (phase + kx sin θ + kz cos θ)) × (t_p sin θ, t_s cos θ, t_p) at the probes.

    Each J is a mean of such waves, so the change in the sums bounds the errors of the rule that gave the old ones.
    Returns the largest of these errors.
    """
    x, z, new, worst = lanes(), lanes(), lane_rows(6), 0.0
    for design in range(len(errors)):
        radius, low, high, modulus = regions[design, 0], regions[design, 1], regions[design, 2], 0.0
        for lane in range(PROBES):
            x[lane], z[lane] = radius * _X[lane], low + (high - low) * _Z[lane]
            for row in range(6):
                new[row, lane] = 0.0
        for node in range(waves.shape[2]):
            own = waves[:, design, node]
            phase, transverse, axial = own[PHASE], own[TRANSVERSE], own[AXIAL]
            weights = own[E_PARTS + 2], own[H_PARTS], own[H_PARTS + 1]
            modulus += weights[2]
            for lane in range(PROBES):
                imaginary, real = sincos(phase + (transverse * x[lane] + axial * z[lane]))
                for row in range(3):
                    new[2 * row, lane] += weights[row] * real
                    new[2 * row + 1, lane] += weights[row] * imaginary
        change, old, inverse = 0.0, sums[design], 1.0 / peaks[design]
        for row in range(0, 6, 2):
            largest = 0.0
            for lane in range(PROBES):
                real, imaginary = new[row, lane] - old[row, lane], new[row + 1, lane] - old[row + 1, lane]
                square = (inverse * real) ** 2 + (inverse * imaginary) ** 2
                # Unlike `max`, this keeps a NaN.
                largest = select(square <= largest, largest, square)
                old[row, lane], old[row + 1, lane] = new[row, lane], new[row + 1, lane]
            change += math.sqrt(largest)
        errors[design] = 3.0 * change + rounding * modulus * inverse
        worst = max(worst, errors[design])
    return worst
