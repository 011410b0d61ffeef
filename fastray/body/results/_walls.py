"""What a surface impedance leaves out, judged from the solution on it.

Leontovich's condition takes a metal as flat, endlessly thick, and entered along its normal. Where the true impedance
departs from it by the share d, the powers change to first order by d times the local loss.
"""

import math

import numpy as np

from fastray._core import Complexes, Floats, Ints
from fastray.body.elements import Sample
from fastray.body.geometry import Drawing
from fastray.body.mesh import envelope
from fastray.body.operator import Problem, wall_sample
from fastray.body.results._reading import Reading
from fastray.body.sources import DipoleFeed, Feed

# The share of the tolerance that surface impedances may take.
_WALLS = 0.4
# The skin depths at which the metal is probed.
_DEPTHS = np.concatenate([4.0 ** np.arange(-8, 1), [2, 3, 4, 6, 8, 10, 12, 15, 18, 22, 30]])


def wall_errors(reading: Reading) -> Floats:
    """By region, in the sense of `Solution.error`."""
    errors = _metal_errors(reading)
    for region, sheet in reading.problem.sheets.items():
        errors[region] = _film_error(reading, region, sheet.thickness) if sheet.thickness else 0.0
    return errors


def _film_error(reading: Reading, region: int, thickness: float) -> float:
    problem, state, mesh = reading.problem, reading.state, reading.state.mesh
    elements, sides = np.nonzero(mesh.sheet == region)
    if not elements.size:
        return 0.0
    face = Sample.along(mesh, problem.wavenumber, elements, sides, mesh.resolution.degree + 3)
    squares = np.zeros((*face.rho.shape, 2, 2))
    for number, channel in enumerate(state.channels):
        field = state.total(face, number).reshape(*face.rho.shape, 2, 3)
        along = np.abs(np.sum(field * face.tangent[:, :, None], axis=-1)) ** 2 + np.abs(field[..., 1]) ** 2
        squares += channel.weight * np.stack([along, np.sum(np.abs(field) ** 2, axis=-1) - along], axis=-1)
    return film_error(reading, region, thickness, squares * face.measure.real[..., None, None], mesh.region[elements])


def film_error(reading: Reading, region: int, thickness: float, squares: Floats, beside: Ints) -> float:
    """A sheet has only the current along a film. The terms that it lacks are of first order in the thickness.

    They are the polarisation across the film, the distance between its faces, and the current that reverses within it.
    `squares` has |field|² ρ ds on its faces, with the axes (face, point, E or h, along or across).
    """
    problem, squares = reading.problem, squares * math.pi / reading.problem.impedance
    host, phase = problem.index[beside, None] ** 2, problem.wavenumber * thickness
    electric = np.sum(np.abs(host - 1) * squares[..., 0, 0] + np.abs(host) * squares[..., 0, 1]) / 2
    magnetic, depth = squares[..., 1, 0].sum(), abs(problem.index[region]) * phase
    opacity = 1.0 if problem.perfect[region] else min(abs(problem.admittance[region]), 1.0)
    heat = 0.0 if problem.perfect[region] else phase * min(depth**2 / 3, 1 / depth) * magnetic
    (absorbed, radiated), fed = reading.scales, reading.fed
    leak = 0.0 if problem.perfect[region] else phase * opacity * math.sqrt(magnetic / radiated) / 4
    return min(float(phase * (electric + opacity**2 * magnetic / 2) / fed + heat / absorbed + leak), 1.0)


def _metal_errors(reading: Reading) -> Floats:
    problem, mesh = reading.problem, reading.state.mesh
    films = np.isin(np.arange(problem.index.size), list(problem.sheets))
    if (found := wall_sample(problem._replace(perfect=problem.perfect | films), mesh)) is None:
        return np.zeros(problem.index.size)
    wall, metal = found
    points = (wall.rho + 1j * wall.z) / problem.wavenumber
    tangent = wall.tangent[..., 0].real + 1j * wall.tangent[..., 2].real
    over, inwards = mesh.region[wall.elements], 1j * tangent * wall.orientation
    departures = wall_departures(reading.feed, mesh.base.drawing, metal, over, points, tangent, inwards)
    loss = reading.wall_squares(wall) * np.abs(problem.index[metal, None]) * math.pi / problem.impedance
    return wall_shares(reading, metal, loss, *departures)


def wall_departures(
    feed: Feed, drawing: Drawing, metal: Ints, over: Ints, points: Complexes, tangent: Complexes, inwards: Complexes
) -> tuple[Floats, Floats]:
    """d, and the amplitude that leaks through, for rows of points on walls between the regions `metal` and `over`."""
    problem, index = feed.problem, feed.problem.index[metal, None]
    skin = 1 / (problem.wavenumber * np.abs(index))

    # The two principal curvatures, which are positive where the metal bulges.
    meridional = np.gradient(tangent, axis=1) / np.maximum(np.abs(np.gradient(points, axis=1)), 1e-300)
    meridional, around = (meridional * inwards.conj()).real, -inwards.real / points.real
    departure = np.abs(problem.index[over, None] / index) ** 2 / 2
    departure = departure + skin * np.abs(meridional - around) / 2 + skin**2 * (meridional**2 + around**2)
    corners = drawing.vertices[drawing.vertices.real > 0]
    departure += skin / (skin + envelope(points, corners, np.zeros(corners.size)))
    if isinstance(feed, DipoleFeed):
        departure += (2 * skin / np.abs(points - feed.point)) ** 2
    echo, leak = _through(problem, drawing, metal, points, inwards)
    return np.minimum(departure, 1) + echo, leak


def wall_shares(reading: Reading, metal: Ints, loss: Floats, departure: Floats, leak: Floats) -> Floats:
    """The errors by region, from the watts |Z J²| at those points."""
    problem, index = reading.problem, reading.problem.index[metal, None]
    changes = np.bincount(metal, np.sum(loss * departure, axis=1), problem.index.size)
    leaked = np.bincount(metal, np.sum(4 * loss * np.minimum(leak, 1) ** 2 / np.abs(index), axis=1), changes.size)
    absorbed, radiated = reading.scales
    return np.minimum(changes / absorbed + np.sqrt(leaked / radiated), 1)


def _through(
    problem: Problem, drawing: Drawing, metal: Ints, points: Complexes, inwards: Complexes
) -> tuple[Floats, Floats]:
    """The departure that is due to what lies within the metal's skin, and the amplitude that reaches a dielectric."""
    index = problem.index[metal, None, None]
    probes = points[..., None] + inwards[..., None] * _DEPTHS / (problem.wavenumber * index.imag)
    behind = drawing.region_at(np.abs(probes.real) + 1j * probes.imag)
    # A probe within the drawing's tolerance of the face may fall on either side.
    behind = np.where(np.abs(probes - points[..., None]) < 4 * drawing.tolerance, metal[:, None, None], behind)
    other = problem.index[behind]
    reflection = np.where(problem.perfect[behind], 1, np.abs((other - index) / (other + index)))
    # For a sheet of x skin depths, coth x − 1 + csch x = 2/(eˣ − 1). Its face lies beyond the last probe before it.
    least = np.append(_DEPTHS[0] / 4, _DEPTHS[:-1])
    echo = np.minimum(reflection * 2 / np.expm1(least), np.abs(index)).max(axis=-1)
    return echo, (np.exp(-least) * ~problem.solid[behind]).max(axis=-1)


def allowed_change(rtol: float, shared: float) -> float:
    """What is left for the meshes by the error that they share. If that is too large anyway, they get all."""
    return rtol - shared if shared < 0.9 * rtol else rtol


def poor_walls(errors: Floats, rtol: float) -> Ints:
    """The regions whose metal must be meshed."""
    rising = np.argsort(errors)
    return rising[np.cumsum(errors[rising]) > _WALLS * rtol]
