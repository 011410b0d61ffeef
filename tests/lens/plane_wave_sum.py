"""A focal field as a direct sum over plane waves in θ and φ, with no Bessel function."""

import numpy as np
from scipy.special import roots_legendre

import fastray as fr

IMPEDANCE = 376.730313412
PUPILS = {
    "x": lambda phi: (np.cos(phi), -np.sin(phi)),
    "y": lambda phi: (np.sin(phi), np.cos(phi)),
    "right": lambda phi: np.multiply.outer([1, -1j], np.exp(-1j * phi)) / np.sqrt(2),
    (3, 4j): lambda phi: (0.6 * np.cos(phi) + 0.8j * np.sin(phi), 0.8j * np.cos(phi) - 0.6 * np.sin(phi)),
    "radial": lambda phi: (1 + 0 * phi, 0 * phi),
    "azimuthal": lambda phi: (0 * phi, 1 + 0 * phi),
}


def _rays(lens, rho):
    """θ, t_p, t_s, g without its phase, and the optical path to the focus."""
    if isinstance(lens, fr.AplanaticLens):
        theta = np.arcsin(rho / lens.focal_length)
        return theta, 1, 1, np.sin(theta) / np.sqrt(lens.index * np.cos(theta)), 0
    a, b, n = lens.a, lens.b, lens.index

    def angles(rho):
        alpha = np.arctan(a * rho / b / np.sqrt(b * b + rho * rho))
        return alpha, np.arcsin(n * np.sin(alpha))

    alpha, out = angles(rho)
    theta, bending = out - alpha, np.diff(angles(rho + 1e-30j), axis=0)[0].imag / 1e-30
    inner, outer, sag = np.cos(alpha), np.cos(out), a * (1 - np.sqrt(1 + (rho / b) ** 2))
    path = n * sag + rho * np.sin(theta) + (lens.focal_length - sag) * np.cos(theta)
    size = np.sqrt(rho * np.sin(theta) * bending * outer / inner)
    return theta, 2 * n * inner / (inner + n * outer), 2 * n * inner / (n * inner + outer), size, path


def plane_wave_sum(lens, points, polarization="x", charge=0, profile=np.ones_like, edges=None, panels=4, azimuths=128):
    """E and H at a wavelength of 1."""
    edges = np.asarray([0, lens.pupil_radius] if edges is None else edges)
    edges = np.interp(np.arange((len(edges) - 1) * panels + 1) / panels, np.arange(len(edges)), edges)
    nodes, weights = roots_legendre(24)
    rho = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).reshape(-1, 1)
    medium = lens.index if isinstance(lens, fr.AplanaticLens) else 1
    k, phi = 2 * np.pi * medium, 2 * np.pi * np.arange(azimuths) / azimuths
    theta, t_p, t_s, size, path = _rays(lens, rho)
    weight = size * profile(rho) * np.exp(1j * k * path) * (np.diff(edges)[:, None] * weights / 2).reshape(-1, 1)
    radial, azimuthal = PUPILS[polarization](phi)
    outward, around = (np.array([np.cos(angle), np.sin(angle), 0 * phi])[:, None] for angle in (phi, phi + np.pi / 2))
    axis = np.reshape([0, 0, 1], (3, 1, 1))
    direction = np.cos(theta) * axis - np.sin(theta) * outward
    e = t_p * radial * (np.cos(theta) * outward + np.sin(theta) * axis) + t_s * azimuthal * around
    e = -1j * k / azimuths * weight * np.exp(1j * charge * phi) * e
    both = np.concatenate([e, medium / IMPEDANCE * np.cross(direction, e, axis=0)]).reshape(6, -1)
    fields = np.array([both @ np.exp(1j * k * (point @ direction.reshape(3, -1))) for point in np.asarray(points)])
    return fields[:, :3], fields[:, 3:]
