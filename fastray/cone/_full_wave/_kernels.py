"""Element matrices and field values.

For order n > 0 the field is E_φ = iu and (E_ρ, E_z) = (ρe + ∇(ρu))/n. For order 0 it is E_φ = iρu and (E_ρ, E_z) = e.
Either way the curl has no 1/ρ, so the axis needs no boundary condition, and neither does an edge that collapses into
the tip. The six outputs are E_ρ, E_φ/i, E_z, curl_ρ/i, curl_φ and curl_z/i, in which the matrix is symmetric.

An element's `shape` is ρ at its corners (ξ, η) = (0, 0), (1, 0), (0, 1) and (1, 1), and then its step in z.
"""

import numpy as np

from fastray._jit import jit, kernel, prange
from fastray._types import Complexes, Floats, Ints
from fastray.cone._full_wave._basis import TERMS


@jit
def _map_terms(order: int, shape: Complexes, xi: float, eta: float, outputs: Complexes) -> complex:
    """Write what each term adds to each output, and return ρ times the Jacobian. Entries not written are zero."""
    rho_xi = (1 - eta) * (shape[1] - shape[0]) + eta * (shape[3] - shape[2])
    rho_eta = (1 - xi) * (shape[2] - shape[0]) + xi * (shape[3] - shape[1])
    rho = shape[0] + xi * (shape[1] - shape[0]) + eta * rho_eta
    # ∂/∂ρ = radial ∂/∂ξ, and ∂/∂z = axial ∂/∂η + shear ∂/∂ξ.
    radial, axial = np.reciprocal(rho_xi), np.reciprocal(shape[4])
    shear = -rho_eta * radial * axial
    scale = rho * (1 / order) if order else 1 + 0j
    outputs[0, 0] = scale * radial
    outputs[2, 0] = scale * shear
    outputs[2, 2] = scale * axial
    outputs[4, 1] = scale * radial * axial
    outputs[4, 3] = -outputs[4, 1]
    if order:
        outputs[0, 4] = 1 / order
        outputs[0, 5] = scale * radial
        outputs[1, 4] = 1
        outputs[2, 5] = scale * shear
        outputs[2, 6] = scale * axial
        outputs[3, 0] = shear
        outputs[3, 2] = axial
        outputs[4, 0] = -shear * (1 / order)
        outputs[4, 2] = -axial * (1 / order)
        outputs[5, 0] = -radial
    else:
        outputs[1, 4] = rho
        outputs[3, 5] = -rho * shear
        outputs[3, 6] = -rho * axial
        outputs[5, 4] = 2
        outputs[5, 5] = rho * radial
    return rho * rho_xi * shape[4]


@jit
def _couple(coupling: Complexes, table: Floats, place: Ints, left: int, right: int, system: Complexes) -> None:
    """Add the integrals of one pair of terms, summing over ξ first and then over η."""
    points, ranks = table.shape[0], table.shape[2]
    left_field, left_xi, left_eta = TERMS[left, 0], TERMS[left, 1], TERMS[left, 2]
    right_field, right_xi, right_eta = TERMS[right, 0], TERMS[right, 1], TERMS[right, 2]
    pairs = ranks * ranks
    # Real parts, then imaginary parts, so that the inner loops are real and vectorise.
    across = np.zeros((points, 2 * pairs))
    work = np.zeros((1, 2 * pairs))[0]
    for i in range(points):
        for a in range(ranks):
            for c in range(ranks):
                work[a * ranks + c] = table[i, left_xi, a] * table[i, right_xi, c]
        for j in range(points):
            value, real, imaginary = coupling[j, i], across[j, :pairs], across[j, pairs:]
            for pair in range(pairs):
                real[pair] += value.real * work[pair]
                imaginary[pair] += value.imag * work[pair]
    for b in range(ranks):
        for d in range(ranks):
            for pair in range(2 * pairs):
                work[pair] = 0.0
            for j in range(points):
                weight = table[j, left_eta, b] * table[j, right_eta, d]
                for pair in range(2 * pairs):
                    work[pair] += weight * across[j, pair]
            for a in range(ranks):
                row = place[left_field, b, a]
                for c in range(ranks):
                    column = place[right_field, d, c]
                    if row >= 0 and column >= 0:
                        system[row, column] += complex(work[a * ranks + c], work[pairs + a * ranks + c])


@jit
def _element_system(
    order: int, shape: Complexes, permittivity: float, rule: Floats, table: Floats, place: Ints, system: Complexes
) -> None:
    points = rule.shape[1]
    outputs = np.zeros((6, 7), np.complex128)
    coupling = np.zeros((49, points * points), np.complex128).reshape(7, 7, points, points)
    for j in range(points):
        for i in range(points):
            volume = _map_terms(order, shape, rule[0, i], rule[0, j], outputs) * (rule[1, i] * rule[1, j])
            for output in range(6):
                weight = volume * (-permittivity if output < 3 else 1.0)
                for left in range(7):
                    if outputs[output, left] != 0:
                        for right in range(left + 1):
                            coupling[left, right, j, i] += weight * outputs[output, left] * outputs[output, right]
    # Half of the matrix is summed, and its transpose is added.
    for left in range(7):
        for j in range(points):
            for i in range(points):
                coupling[left, left, j, i] *= 0.5
        for right in range(left + 1):
            _couple(coupling[left, right], table, place, left, right, system)
    for row in range(system.shape[0]):
        for column in range(row + 1):
            system[row, column] += system[column, row]
            system[column, row] = system[row, column]


@kernel
def element_matrices(
    order: int, shapes: Complexes, permittivity: Floats, rule: Floats, table: Floats, place: Ints, systems: Complexes
) -> None:
    """Add ∫ (curl E · curl v − ε E · v) ρ dρ dz to each of `systems`. `rule` is the nodes over the weights."""
    for element in prange(shapes.shape[0]):
        _element_system(order, shapes[element], permittivity[element], rule, table, place, systems[element])


@jit
def map_points(order: int, shapes: Complexes, xi: Floats, eta: Floats, outputs: Complexes, volume: Complexes) -> None:
    """`_map_terms` at each point, with its own shape."""
    for point in range(xi.size):
        volume[point] = _map_terms(order, shapes[point], xi[point], eta[point], outputs[point])
