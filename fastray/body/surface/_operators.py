"""The two integral operators of a homogeneous medium, between the functions on its panels (Galerkin's method).

    T = ∬ g (W · X − div W div X / ε),      K = ∬ W · (∇g × X) / i

A current X exp(inφ) has X ρ ds = (u dr/dt + i v ρ φ̂) dt and the charge (du/dt − n v) dt, and a test function W is its
conjugate. T is then symmetric, and K antisymmetric. A panel of the degree p has 2p + 1 functions: u = 1 − t and t, then
u = ∫ P_j dt for j from 1 to p − 1, and then v = P_j for j from 0 to p − 1, with Legendre's P_j of 2t − 1.
"""

import math

import numpy as np

from fastray._core import Complexes, Floats, Ints, paced, read_only, thread_count
from fastray._jit import LANES, as_int, inline, interleaved, interleaved_count, jit, kernel, lane_rows, lanes, prange
from fastray.body.surface._quadrature import (
    EXTRA_NODES,
    MOST_NODES,
    Curves,
    fill_legendre,
    graded_rule,
    own_rule,
    place_pairs,
    raised,
    reach,
    traced,
)
from fastray.body.surface._rings import Wave, sum_around

# The real and imaginary parts of T's and K's kernels for (uu, uv, vu, vv), and of that of the charges, and padding.
_K, _CHARGES, _COLUMNS = 8, 16, 20
# About the ring evaluations of a tenth of a second, and the entries that are cleared in less.
_QUICK, _QUICK_ENTRIES = 5e7, 2_000_000


def operators(curves: Curves, wave: Wave, tested: int) -> tuple[Complexes, Complexes]:
    """T and K, with rows for the first `tested` panels."""
    starts = read_only(np.append(0, np.cumsum(2 * curves.degree + 1)), np.int64)
    both = np.empty((2, starts[tested], starts[-1]), np.complex128)
    # The first row would touch every page at once.
    for some in paced("surface integrals", starts[tested], max(_QUICK_ENTRIES // starts[-1], 1)):
        both[:, some] = 0
    # Rows near the axis are cheap, so they are shuffled for an even pace. Neighbours, which cost alike, run together.
    threads = thread_count()
    rows = np.argsort(np.random.default_rng(0).random(tested)[np.arange(tested) // threads], kind="stable")
    azimuths = abs(wave[0]) * curves.shape[:, 0].real.max() + wave[1] + 100
    for some in paced("surface integrals", tested, max(int(_QUICK / (5 * starts[-1] * azimuths)), 1), threads):
        _fill_rows(curves, wave, starts, tested, read_only(rows[some], np.int64), both)
    return both[0], both[1]


@jit
def _node_points(curves: Curves, panel: int, rules: Floats, count: int, out: Complexes) -> None:
    """The offsets of a panel's nodes from its start, and their dr/dt."""
    for node in range(count):
        y, stretch = raised(rules[count, 0, node], curves.power[panel])
        value, slope = traced(curves.shape[panel], y)
        out[0, node], out[1, node] = value, slope * stretch


@inline
def _combine(rows: Floats, sums: Floats, lane: int, slope: complex, out: Floats) -> None:
    """The kernels between the components of two currents, for the test function's dr/dt."""
    across, along, source, rho = rows[2, lane], rows[3, lane], rows[4, lane], rows[11, lane]
    a, b, c, d = slope.real, slope.imag, rows[5, lane], rows[6, lane]
    for part in range(2):
        g, g_cos, g_sin = sums[part, lane], sums[part, lane] - sums[2 + part, lane], sums[4 + part, lane]
        f, f_versed, f_sin = sums[6 + part, lane], sums[8 + part, lane], sums[10 + part, lane]
        out[part] = a * c * g_cos + b * d * g
        out[2 + part] = a * source * g_sin
        out[4 + part] = c * rho * g_sin
        out[6 + part] = rho * source * g_cos
        out[_K + part] = (rho * c * b - source * a * d - along * a * c) * f_sin
        out[_K + 2 + part] = source * ((across * b - along * a) * f - (rho * b - along * a) * f_versed)
        out[_K + 4 + part] = rho * ((across * d - along * c) * f + (source * d + along * c) * f_versed)
        out[_K + 6 + part] = -rho * source * along * f_sin
        out[_CHARGES + part] = g


@jit
def _add_moments(
    curves: Curves, pair: tuple[int, int, int], wave: Wave, points: Complexes, rule: Floats, count: int, moments: Floats
) -> None:
    """For each test node, the kernels' integrals with the source's P_j. The rule's third row names the test node."""
    test, source, nodes = pair
    rows, sums, values, legendre = lane_rows(12), lane_rows(12), lanes(), lanes()
    degree = curves.degree[source]
    shift = curves.shape[test, 0] - curves.shape[source, 0]
    values[_COLUMNS - 2] = values[_COLUMNS - 1] = 0.0
    for start in range(0, count, LANES):
        used = min(LANES, count - start)
        for lane in range(used):
            node = int(rule[2, start + lane])
            apart = shift + points[0, node] if test != source else 0j
            rows[7, lane] = rule[0, start + lane]
            rows[8, lane] = raised(wave[3][nodes, 0, node], curves.power[test])[0] if test == source else 0.0
            rows[9, lane], rows[10, lane] = apart.real, apart.imag
            rows[11, lane] = (curves.shape[test, 0] + points[0, node]).real
        place_pairs(curves.shape[source], curves.power[source], used, rows)
        sum_around(wave, rows, used, sums)
        for lane in range(used):
            node = int(rule[2, start + lane])
            _combine(rows, sums, lane, points[1, node], values)
            fill_legendre(rule[0, start + lane], rule[1, start + lane], degree, legendre)
            for j in range(degree + 1):
                row, weight = moments[node, j], legendre[j]
                for column in range(_COLUMNS):
                    row[column] += weight * values[column]


@inline
def _terms(function: int, degree: int, order: int) -> tuple[int, int, float, int, float, int, float]:
    """Whether a function is a v; the two P_j that it is made of, with their factors; and that of its charge."""
    if function < 2:
        return 0, 0, 0.5, 1, function - 0.5, 0, 2.0 * function - 1.0
    if function <= degree:
        factor = 0.5 / (2 * function - 1)
        return 0, function, factor, function - 2, -factor, function - 1, 1.0
    j = function - degree - 1
    return 1, j, 1.0, j, 0.0, j, -1.0 * order


@inline
def _entry(block: Floats, i: int, j: int, column: int) -> complex:
    return complex(block[i, j, column], block[i, j, column + 1])


@jit
def _store(block: Floats, wave: Wave, starts: Ints, test: int, source: int, mirrored: bool, both: Complexes) -> None:
    """From integrals between Legendre's polynomials to those between the panels' functions."""
    rows, columns = starts[test + 1] - starts[test], starts[source + 1] - starts[source]
    inverse = 1.0 / (wave[0] * wave[0])
    for row in range(rows):
        kind, i, first, other_i, second, charge_i, charge = _terms(row, rows // 2, wave[1])
        for column in range(columns):
            source_kind, j, third, other_j, fourth, charge_j, source_charge = _terms(column, columns // 2, wave[1])
            for operator in range(2):
                at = _K * operator + 4 * kind + 2 * source_kind
                value = first * (third * _entry(block, i, j, at) + fourth * _entry(block, i, other_j, at))
                value += second * (third * _entry(block, other_i, j, at) + fourth * _entry(block, other_i, other_j, at))
                if operator == 0:
                    value -= charge * source_charge * inverse * _entry(block, charge_i, charge_j, _CHARGES)
                both[operator, starts[test] + row, starts[source] + column] = value
                if mirrored:
                    both[operator, starts[source] + column, starts[test] + row] = -value if operator else value


@jit
def _fill_row(curves: Curves, wave: Wave, starts: Ints, tested: int, test: int, both: Complexes) -> None:
    rules, degree, most = wave[3], curves.degree[test], 0
    for source in range(curves.degree.size):
        most = max(most, curves.degree[source] + 1)
    # A near panel's field is less smooth, so it is tested at more nodes. All near ones share them, and then the
    # singularities at their joints cancel.
    few, many = degree + EXTRA_NODES, min(degree + EXTRA_NODES + int(0.7 * wave[2]), LANES)
    places, legendre, rule = np.empty((3, 2, LANES), np.complex128), lanes(), np.empty((3, many * MOST_NODES))
    _node_points(curves, test, rules, few, places[0])
    _node_points(curves, test, rules, many, places[1])
    moments, block = np.empty((many, most, _COLUMNS)), np.empty((degree + 1, most, _COLUMNS))
    by_node, by_degree = moments.reshape(many, most * _COLUMNS), block.reshape(degree + 1, most * _COLUMNS)
    for source in range(curves.degree.size):
        sources, least = curves.degree[source] + EXTRA_NODES, math.inf
        _node_points(curves, source, rules, sources, places[2])
        shift = curves.shape[test, 0] - curves.shape[source, 0]
        for i in range(few):
            for j in range(sources):
                apart = shift + (places[0, 0, i] - places[2, 0, j])
                least = min(least, apart.real**2 + apart.imag**2)
        far = math.sqrt(least) > max(reach(curves, test, wave), reach(curves, source, wave))
        # Of two distant panels, one fills both blocks. They take turns, so that all rows cost alike.
        mirrored = far and source < tested
        if mirrored and ((test + source) % 2 == 0) == (test < source):
            continue
        nodes, points = few if far else many, places[0 if far else 1]
        count, width = 0, (curves.degree[source] + 1) * _COLUMNS
        for node in range(nodes):
            start, own = count, rules[nodes, 0, node] if source == test else -1.0
            if far:
                count = own_rule(wave, sources, rule, count)
            else:
                count = graded_rule(curves, source, wave, shift + points[0, node], own, rule, count)
            for at in range(start, count):
                rule[2, at] = node
            for at in range(width):
                by_node[node, at] = 0.0
        _add_moments(curves, (test, source, nodes), wave, points, rule, count, moments)
        for i in range(degree + 1):
            for at in range(width):
                by_degree[i, at] = 0.0
        for node in range(nodes):
            fill_legendre(rules[nodes, 0, node], rules[nodes, 1, node], degree, legendre)
            for i in range(degree + 1):
                target, values, weight = by_degree[i], by_node[node], legendre[i]
                for at in range(width):
                    target[at] += weight * values[at]
        _store(block, wave, starts, test, source, mirrored, both)


@kernel
def _fill_rows(curves: Curves, wave: Wave, starts: Ints, tested: int, rows: Ints, both: Complexes) -> None:
    for step in prange(interleaved_count(rows.size)):
        place = as_int(interleaved(step, rows.size))
        if place < rows.size:
            _fill_row(curves, wave, starts, tested, rows[place], both)
