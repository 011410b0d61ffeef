"""Bodies and exact results that the tests of the solver share."""

import mpmath
import numpy as np
from scipy.special import spherical_jn, spherical_yn

import fastray as fr
from fastray.body import Body, Part

THETA = np.linspace(0, np.pi, 61)


def index_of(value):
    return fr.PEC if value == "PEC" else complex(*value) if isinstance(value, list) else value


def cup(inside, index=fr.PEC, wall=0.05):
    """A pipe or a horn with this inner wall, which starts at the rim of its floor."""
    (radius, floor), outside = inside[0], [(rho + wall, z) for rho, z in inside[1:]]
    return Part([(0, floor - wall), (radius + wall, floor - wall), *outside, *inside[::-1], (0, floor)], index)


def ball(radius, index, z=0.0, outer_index=1.0):
    return Body([Part.sphere(radius, index, z)], outer_index)


def distance(field, exact):
    return np.linalg.norm(field - exact, axis=-1).max() / np.linalg.norm(exact, axis=-1).max()


def balance(solution):
    return solution.radiated_power + solution.reflected_power + solution.absorbed_power


def mie_coefficients(x, index):
    """The orders, and the electric and magnetic coefficients of a sphere of size x."""
    n = np.arange(1, int(x + 4 * x ** (1 / 3) + 12))

    def riccati(function, at):
        return at * function(n, at), function(n, at) + at * function(n, at, derivative=True)

    (psi, d_psi), (chi, d_chi) = riccati(spherical_jn, x), riccati(spherical_yn, x)
    xi, d_xi = psi + 1j * chi, d_psi + 1j * d_chi
    if index is fr.PEC:
        return n, d_psi / d_xi, psi / xi
    ratio, ratios = 0j, []
    for order in range(int(abs(index * x)) + n.size + 20, 1, -1):
        ratio = order / (index * x) - 1 / (ratio + order / (index * x))
        ratios.append(ratio)
    ratio = np.array(ratios[::-1][: n.size])
    a, b = ((d_psi - factor * ratio * psi) / (d_xi - factor * ratio * xi) for factor in (1 / index, index))
    return n, a, b


def mie(radius, index, wavenumber=2 * np.pi):
    """The scattering, absorption and radar cross-sections."""
    n, a, b = mie_coefficients(wavenumber * radius, index)
    scattering, extinction = (2 * np.sum((2 * n + 1) * terms) for terms in (abs(a) ** 2 + abs(b) ** 2, (a + b).real))
    radar = abs(np.sum((2 * n + 1) * (-1.0) ** n * (a - b))) ** 2
    return np.pi / wavenumber**2 * np.array([scattering, extinction - scattering, radar])


def layered_mie(radii, indices, wavenumber=2 * np.pi):
    """As `mie`, for layers from the centre out. Enough digits are kept for any film or metal."""
    count = int((size := wavenumber * radii[-1]) + 4 * size ** (1 / 3) + 8)

    def riccati(x):
        """ψ and ξ, and their slopes, for the orders from 1."""
        rows = [np.array([mpmath.cos(x), mpmath.expj(x)]), np.array([mpmath.sin(x), -1j * mpmath.expj(x)])]
        for n in range(count):
            rows.append(rows[-1] * ((2 * n + 1) / x) - rows[-2])
        return [(rows[n + 1], rows[n] - rows[n + 1] * (n / x)) for n in range(1, count + 1)]

    with mpmath.workdps(250):
        k, media = mpmath.mpf(wavenumber), [one if one is fr.PEC else mpmath.mpc(one) for one in (*indices, 1)]
        # By order and kind, the field in a layer is ψ − ratio × ξ.
        ratios = np.zeros((count, 2), dtype=object)
        for radius, inner, outer in zip(radii, media, media[1:], strict=False):
            inside = None if inner is fr.PEC else riccati(k * inner * radius)
            for n, ((psi, xi), (d_psi, d_xi)) in enumerate(riccati(k * outer * radius)):
                for kind in range(2):
                    if inside is None:
                        value, slope = 1 - kind, kind
                    else:
                        value, slope = (one[0] - ratios[n, kind] * one[1] for one in inside[n])
                        slope *= inner / outer if kind else outer / inner
                    ratios[n, kind] = (d_psi * value - psi * slope) / (d_xi * value - xi * slope)
        n, (a, b) = np.arange(1, count + 1), ratios.T
        scattering = 2 * np.sum((2 * n + 1) * (abs(a) ** 2 + abs(b) ** 2))
        extinction, radar = 2 * np.sum((2 * n + 1) * (a + b)).real, abs(np.sum((2 * n + 1) * (-1) ** n * (a - b))) ** 2
        return np.pi / wavenumber**2 * np.array([scattering, extinction - scattering, radar], dtype=float)


def layered_ball(radii, indices, as_shells):
    """Each layer as a ball that the inner ones cover, or as an outline of its own."""

    def arc(radius, way):
        return lambda t: (radius * np.sin(np.pi * np.minimum(t, 1 - t)), -way * radius * np.cos(np.pi * t))

    if not as_shells:
        return Body([Part.sphere(radius, index) for radius, index in zip(radii[::-1], indices[::-1], strict=True)])
    shells = zip(radii, radii[1:], indices[1:], strict=False)
    return Body([Part.sphere(radii[0], indices[0]), *(Part([arc(b, 1), arc(a, -1)], index) for a, b, index in shells)])


def cross_sections(solution):
    return np.array(
        [solution.scattering_cross_section, solution.absorption_cross_section, solution.radar_cross_section]
    )


def bore(steps, metal=fr.PEC, more=()):
    """A closed block around a hollow of these (radius, length), from z = 0."""
    z = np.cumsum([0, *(length for _, length in steps)])
    wall = [(radius, end) for number, (radius, length) in enumerate(steps) if length for end in z[number : number + 2]]
    block = Part.tube(max(radius for radius, _ in steps) + 0.1, z[-1] + 0.4, metal, -0.2)
    return Body([block, Part([(0, 0), *wall, (0, z[-1])], 1.0), *more])


def ends_of(steps, mode="TE11"):
    top = np.cumsum([length for _, length in steps])[-1]
    return [fr.Port(steps[0][0], 0.0, mode), fr.Port(steps[-1][0], top, mode, facing="-z")]
