"""Physical optics: the transmitted rays' equivalent currents on the face, radiated by the Stratton-Chu integral.

Stratton and Chu, Phys. Rev. 56, 99 (1939). The Green's function is in `_waves/_green.py`, and this chooses the rings.
"""

import math

import numpy as np

from fastray._core import Complexes, Floats, Ints
from fastray._waves import ring_currents, ring_field
from fastray.lens.integrals._rays import ray_vectors
from fastray.lens.pupil import PupilField
from fastray.lens.spectrum import MAX_NODES

_GROWTH = 1.5
_MAX_ROUNDS = 10
_SURVEY = np.linspace(0.03, 0.97, 6)


def _fields(
    beam: PupilField, nodes: int, nepers: float, points: tuple[Ints, Floats, Floats], magnetic: bool
) -> Complexes:
    used, design = np.unique(points[0], return_inverse=True)
    beam = beam.rows(used)
    zones, weights = beam.rule(nodes)
    k = beam.k
    path = beam.face.focal_path + zones.aberration - zones.rho * zones.sine + zones.z * zones.cosine
    wave = (beam.amplitude(zones.rho) * np.exp(1j * k * path))[..., None]
    normal = np.stack([zones.normal_rho, 0 * weights, zones.normal_z], -1)
    surface, fields = (k * zones.rho, k * zones.z, normal, k * zones.arc * weights), []
    for harmonic in beam.harmonics:
        currents = ring_currents(harmonic.order, *surface, *(wave * one for one in ray_vectors(harmonic, zones)))
        r, z = k[design, 0] * points[1], k[design, 0] * points[2]
        fields.append(ring_field(currents.dual if magnetic else currents, r, z, nepers, design))
    return np.array(fields)


def _needed_nodes(beam: PupilField, design: Ints, r: Floats, z: Floats) -> Floats:
    """A quarter of a node for each radian of the phase's fastest turn, as for plane waves."""
    zones = beam.face.zones(beam.spread(_SURVEY))
    span, fastest = beam.k * (beam.edges[:, -1:] - beam.edges[:, :1]) * zones.arc / 4, np.zeros(r.size)
    for zone, side in np.ndindex(_SURVEY.size, 2):
        at = type(zones)(*(values[design, zone] for values in zones))
        across, along = (2 * side - 1) * r - at.rho, z - at.z
        distance = np.hypot(across, along) + 1e-300
        tilt = (across / distance + at.sine) * at.normal_z - (along / distance - at.cosine) * at.normal_rho
        fastest = np.maximum(fastest, np.abs(tilt) * span[design, zone])
    return fastest


def _distinct(rows: Floats) -> tuple[Floats, Ints]:
    """`np.unique` of rows with its inverse, which is too slow to stop."""
    order, place = np.lexsort(rows.T[::-1]), np.empty(len(rows), np.int64)
    is_new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    place[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], place


def surface_field(
    beam: PupilField, r: Floats, z: Floats, tolerance: Floats, magnetic: bool
) -> tuple[Complexes, Floats]:
    """Each harmonic's E, or H times the impedance, at φ = 0 and tables of (r, z), and each design's absolute error."""
    distinct, place = _distinct(
        np.stack([np.broadcast_to(np.arange(len(r))[:, None], r.shape), r, z], -1).reshape(-1, 3)
    )
    points = distinct[:, 0].astype(np.int64), distinct[:, 1], distinct[:, 2]
    needed, allowed = _needed_nodes(beam, *points), tolerance[points[0]]
    if needed.max() > MAX_NODES:
        raise ValueError(f"x, y and z need over {MAX_NODES:,} rings by physical optics: use method='rays' so far out")
    first = np.log(np.maximum((1.2 * needed + beam.fewest_nodes + 24) / 42, 1)) // math.log(_GROWTH)
    fields, error = np.zeros((len(beam.harmonics), len(distinct), 3), np.complex128), np.full(len(distinct), np.inf)
    for level in range(int(first.min()), int(first.max()) + _MAX_ROUNDS):
        rounds = level - first
        # Rounding of the phase sets a floor, which more nodes do not lower.
        active = np.flatnonzero(
            (rounds >= 0) & (rounds < np.where(error < 30 * allowed, 5, _MAX_ROUNDS)) & (error > allowed)
        )
        if active.size:
            nodes, nepers = int(42.6 * _GROWTH**level), 26.0 + 4.0 * rounds[active].max()
            finer = _fields(beam, nodes, nepers, (points[0][active], points[1][active], points[2][active]), magnetic)
            change = 2 * np.linalg.norm(finer - fields[:, active], axis=-1).sum(axis=0)
            fields[:, active], error[active] = finer, np.where(rounds[active] > 0, change, np.inf)
    return fields[:, place].reshape(-1, *r.shape, 3), error[place].reshape(r.shape).max(axis=1)
