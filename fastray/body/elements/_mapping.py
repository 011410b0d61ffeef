"""From the reference triangle to an element, and from the terms of the basis to the field.

For order n > 0 the field is E_φ = iu and (E_ρ, E_z) = (ρe + ∇(ρu))/n. For order 0 it is E_φ = iρu and (E_ρ, E_z) = e.
Either way the curl has no 1/ρ, so the axis needs no boundary condition. The six outputs are E_ρ, E_φ/i, E_z, curl_ρ/i,
curl_φ and curl_z/i, in which the matrix is symmetric.

A point's frame is ρ, z, ∂ρ/∂ξ, ∂ρ/∂η, ∂z/∂ξ and ∂z/∂η.
"""

from typing import Any

import numpy as np

from fastray._core import Complexes, Floats, Ints
from fastray._jit import inline, jit


@jit
def fill_frames(shapes: Any, elements: Ints, points: Floats, scale: float, frames: Complexes) -> None:
    """The frames at barycentric `points`, of which there is a row for each element or one for all, times `scale`."""
    parents, locals_, corners, curves, bulges, leans = shapes
    for row in range(elements.size):
        element, own = elements[row], min(row, points.shape[0] - 1)
        parent = parents[element]
        curve = curves[parent]
        for point in range(points.shape[1]):
            xi, eta = points[own, point, 1], points[own, point, 2]
            for axis in range(2):
                position = by_xi = by_eta = 0j
                for corner in range(3):
                    weight, weight_xi, weight_eta = _barycentric(locals_, element, corner, xi, eta)
                    offset = corners[parent, corner, axis] - corners[parent, 0, axis]
                    position += weight * offset
                    by_xi += weight_xi * offset
                    by_eta += weight_eta * offset
                for side in range(3 if curve >= 0 else 0):
                    a, a_xi, a_eta = _barycentric(locals_, element, 0 if side else 1, xi, eta)
                    b, b_xi, b_eta = _barycentric(locals_, element, 1 if side == 2 else 2, xi, eta)
                    # The bulge's argument is b − a + lean × (1 − a − b).
                    lean = leans[curve, side]
                    x = lean + (1 - lean) * b - (1 + lean) * a
                    x_xi, x_eta = (1 - lean) * b_xi - (1 + lean) * a_xi, (1 - lean) * b_eta - (1 + lean) * a_eta
                    bulge = slope = last = rate = last_rate = 0.0
                    legendre = 1.0
                    for n in range(bulges.shape[2]):
                        bulge += bulges[curve, side, n, axis] * legendre
                        slope += bulges[curve, side, n, axis] * rate
                        last_rate, rate = rate, last_rate + (2 * n + 1) * legendre
                        last, legendre = legendre, ((2 * n + 1) * x * legendre - n * last) / (n + 1)
                    position += a * b * bulge
                    by_xi += (a_xi * b + a * b_xi) * bulge + a * b * x_xi * slope
                    by_eta += (a_eta * b + a * b_eta) * bulge + a * b * x_eta * slope
                frames[row, point, axis] = scale * (corners[parent, 0, axis] + position)
                frames[row, point, 2 + 2 * axis] = scale * by_xi
                frames[row, point, 3 + 2 * axis] = scale * by_eta


@inline
def _barycentric(local: Floats, element: int, corner: int, xi: float, eta: float) -> tuple[float, float, float]:
    """A coordinate in the parent, and its derivatives."""
    origin = local[element, 0, corner]
    by_xi, by_eta = local[element, 1, corner] - origin, local[element, 2, corner] - origin
    return origin + xi * by_xi + eta * by_eta, by_xi, by_eta


@jit
def map_terms(order: int, frames: Complexes, row: int, point: int, outputs: Complexes) -> complex:
    """Write what each term adds to each output, and return ρ times the Jacobian. Entries not written are zero."""
    rho, rho_xi, rho_eta = frames[row, point, 0], frames[row, point, 2], frames[row, point, 3]
    z_xi, z_eta = frames[row, point, 4], frames[row, point, 5]
    jacobian = rho_xi * z_eta - rho_eta * z_xi
    inverse = reciprocal(jacobian)
    share = 1 / order if order else 0.0
    scale = rho * share if order else 1 + 0j
    for term in range(2):
        radial, axial = (-z_xi if term else z_eta) * inverse, (rho_xi if term else -rho_eta) * inverse
        outputs[0, term], outputs[2, term] = scale * radial, scale * axial
        if order:
            outputs[0, 4 + term], outputs[2, 4 + term] = scale * radial, scale * axial
            outputs[3, term], outputs[4, term], outputs[5, term] = axial, -share * axial, -radial
        else:
            outputs[3, 4 + term], outputs[5, 4 + term] = -rho * axial, rho * radial
    outputs[4, 2] = -scale * inverse
    outputs[0, 3], outputs[1, 3], outputs[5, 3] = share, 1 + 0j if order else rho, 0.0 if order else 2.0
    # The matched layer turns the Jacobian by a right angle at most.
    return rho * (jacobian if jacobian.real + jacobian.imag > 0 else -jacobian)


@inline
def reciprocal(value: complex) -> complex:
    scale = 1 / (value.real**2 + value.imag**2)
    return complex(value.real * scale, -value.imag * scale)


@jit
def apply_maps(order: int, frames: Complexes, transposed: bool, values: Complexes, out: Complexes) -> None:
    """Set `out` to the outputs of the terms in `values`, or apply the transposed map."""
    outputs = np.zeros((6, 6), np.complex128)
    for row in range(frames.shape[0]):
        for point in range(frames.shape[1]):
            map_terms(order, frames, row, point, outputs)
            for to in range(6):
                total = 0j
                for of in range(6):
                    total += (outputs[of, to] if transposed else outputs[to, of]) * values[row, point, of]
                out[row, point, to] = total
