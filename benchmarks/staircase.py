"""The baseline for a fibre taper: a staircase of vector modes of order 1, from B-splines, in NumPy and SciPy alone."""

import numpy as np
from scipy.interpolate import BSpline

DEGREE = 5


def kept_power(radii, indices, wavelength, length, waist, steps=700, count=12):
    """The power left in HE11 of a clad fibre in air, drawn exponentially. The splines shrink with the fibre."""
    core, cladding = radii
    cuts = np.r_[np.linspace(0, core, 3), np.geomspace(core, cladding / 4, 5), np.linspace(cladding / 4, cladding, 9)]
    cuts = np.unique(np.r_[cuts, cladding * (1 + 0.005 * 3.0 ** np.arange(5))])
    knots = np.sort(np.r_[cuts, np.repeat([0, cuts[-1]], DEGREE), np.repeat(radii, DEGREE - 1)])
    smooth = BSpline(knots, np.eye(knots.size - DEGREE - 1)[:, 1:-1], DEGREE, extrapolate=False)
    broken = BSpline(knots[1:-1], np.eye(knots.size - DEGREE - 2), DEGREE - 1, extrapolate=False)
    ratio = waist ** (1 / steps)
    edges, (nodes, weights) = np.union1d(cuts, cuts * ratio), np.polynomial.legendre.leggauss(DEGREE + 2)
    rho = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    weights = np.tile((np.diff(edges)[:, None] * weights / 2).ravel() * rho, 2)

    def field(r):
        radial, turning = np.nan_to_num(broken(r)), np.nan_to_num(smooth(r)) / r[:, None]
        return np.block([[radial, 0 * turning], [0 * radial, turning]])

    e, curl = field(rho), np.hstack([-broken(rho), smooth(rho, 1)]) / rho[:, None]
    gradient = np.vstack([smooth(rho, 1), smooth(rho) / rho[:, None]])
    dense = weights * np.tile(np.r_[indices, 1.0][np.searchsorted(radii, rho)] ** 2, 2)
    mass, filled, stiff = (e.T * weights) @ e, (e.T * dense) @ e, (curl.T * weights[: rho.size]) @ curl
    axial = np.linalg.solve((smooth(rho).T * dense[: rho.size]) @ smooth(rho), (gradient.T * dense) @ e)
    fixed, growing = np.linalg.solve(mass, stiff + (e.T * weights) @ gradient @ axial), np.linalg.solve(mass, filled)

    scale = ratio ** (np.arange(steps) + 0.5)
    k2 = (2 * np.pi / wavelength * scale)[:, None, None] ** 2
    squares, vectors = np.linalg.eig(k2 * growing - fixed)
    first = np.argsort(-squares.real)[:, :count]
    beta, es = np.sqrt(np.take_along_axis(squares.real, first, 1)), np.take_along_axis(vectors.real, first[:, None], 2)
    gs = np.linalg.inv(mass) @ (k2 * filled - stiff) @ es
    norms = np.sqrt((es * (mass @ gs)).sum(axis=1, keepdims=True))
    es, gs, shift = es / norms, gs / norms, (field(rho / ratio).T * weights) @ e / ratio
    left, _, right = np.linalg.svd(es[1:].mT @ shift @ gs[:-1] + gs[1:].mT @ shift @ es[:-1])
    wave = np.eye(count)[0]
    for joint, phases in zip(left @ right, np.exp(1j * beta / scale[:, None] * length / steps), strict=False):
        wave = joint @ (phases * wave)
    return abs(wave[0]) ** 2
