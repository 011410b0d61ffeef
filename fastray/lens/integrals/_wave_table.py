"""All that is needed of the waves that leave a face's zones, in one table of (quantity, design, zone)."""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Floats, read_only
from fastray._jit import LANES, TILE, as_index, inline, jit, lane_rows, lanes, part_count, select
from fastray.lens.pupil import PupilField, Sphere, Zones, hyperboloid_zones, sphere_zones
from fastray.special._scalar import expm1, sincos

# TURN is k dθ, and FOCUS the z at which a zone's rays cross the axis.
RHO, SINE, COSINE, TURN, FOCUS, TRANSVERSE, AXIAL, PHASE, SIZE = range(9)
# Three rows each: the size times t_p cos θ, t_s and t_p sin θ, and the same with t_p and t_s exchanged.
E_PARTS, H_PARTS, _ROWS = 9, 12, 15

_hyperboloid_zone, _sphere_zone = inline(hyperboloid_zones), inline(sphere_zones)


@inline
def _keep(rows: Floats, lane: int, zone: Zones, k: float, weight: float, piston: float, aberrated: bool) -> None:
    sine, cosine = zone.sine, zone.cosine
    size = k * weight * math.sqrt(zone.rho * sine * zone.turn * zone.tube)
    rows[RHO, lane], rows[SINE, lane], rows[COSINE, lane], rows[SIZE, lane] = zone.rho, sine, cosine, size
    rows[TURN, lane], rows[TRANSVERSE, lane], rows[AXIAL, lane] = k * weight * zone.turn, k * sine, k * cosine
    rows[FOCUS, lane] = select(aberrated, zone.z + zone.rho * cosine / sine, 0.0)
    rows[PHASE, lane] = piston + select(aberrated, k * zone.aberration, 0.0)
    p, s = size * zone.t_p, size * zone.t_s
    rows[E_PARTS, lane], rows[E_PARTS + 1, lane], rows[E_PARTS + 2, lane] = p * cosine, s, p * sine
    rows[H_PARTS, lane], rows[H_PARTS + 1, lane], rows[H_PARTS + 2, lane] = s * cosine, p, s * sine


@jit
def _fill(designs: Floats, edges: Floats, nodes: Floats, spherical: bool, aberrated: bool, out: Floats) -> None:
    """A row of `designs` has k, the focal path's phase and the face's constants. `nodes` is from `gauss_nodes`."""
    s, weight, rows = lanes(), lanes(), lane_rows(_ROWS)
    for design in range(len(designs)):
        own = designs[design]
        k, piston = own[0], own[1] % (2 * math.pi) - math.pi / 2
        for start in range(0, nodes.shape[1], LANES):
            count = min(LANES, nodes.shape[1] - start)
            filled = part_count(count, TILE) * TILE
            for lane in range(filled):
                node = as_index(start + min(lane, count - 1))
                stretch = as_index(nodes[0, node])
                width = edges[design, stretch + as_index(1)] - edges[design, stretch]
                s[lane], weight[lane] = edges[design, stretch] + width * nodes[1, node], width * nodes[2, node]
            if spherical:
                focal_length, medium = own[2], own[3]
                for lane in range(filled):
                    place, rate = sincos(s[lane])
                    sine, cosine = sincos(math.pi / 2 * place)
                    zone = _sphere_zone(focal_length, medium, sine, cosine, math.pi / 2 * rate)
                    _keep(rows, lane, zone, k, weight[lane], piston, aberrated)
            else:
                constants, last = (own[2], own[3], own[4], own[5], own[6]), own[7]
                for lane in range(filled):
                    place, rate = sincos(s[lane])
                    rise = expm1(last * place)
                    fall = rise / (1.0 + rise)
                    zone = _hyperboloid_zone(constants, 0.5 * (rise + fall), 1.0 + 0.5 * rise * fall, last * rate)
                    _keep(rows, lane, zone, k, weight[lane], piston, aberrated)
            for row in range(_ROWS):
                for lane in range(count):
                    out[row, design, as_index(start + lane)] = rows[row, lane]


class WaveMaker(NamedTuple):
    """Makes the tables of a beam, without its amplitude."""

    beam: PupilField
    aberrated: bool
    designs: Floats

    @classmethod
    def of(cls, beam: PupilField, aberrated: bool) -> "WaveMaker":
        columns = beam.k, beam.k * beam.face.focal_path, *beam.face.constants
        return cls(beam, aberrated, np.concatenate(columns, axis=1))

    def rows(self, chosen: slice) -> "WaveMaker":
        return WaveMaker(self.beam.rows(chosen), self.aberrated, self.designs[chosen])

    def table(self, edges: Floats, nodes: Floats) -> Floats:
        table = np.empty((_ROWS, len(edges), nodes.shape[1]))
        _fill(self.designs, read_only(edges), nodes, type(self.beam.face) is Sphere, self.aberrated, table)
        return table
