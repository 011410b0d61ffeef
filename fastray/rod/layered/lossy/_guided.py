"""The guided modes of a guide with loss. Each is named after the mode of the ideal guide that it continues.

The ideal guide has the real parts of the dielectrics' indices, and a perfect conductor for each metal.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Bools, Ints, paced
from fastray.rod.layered._equation import MAGNETIC, Equation, RadialStack, Roots, is_metal
from fastray.rod.layered.lossless import may_fold, mode_counts, real_roots
from fastray.rod.layered.lossy._continuation import followed
from fastray.rod.layered.lossy._contour import CLEARANCE, ContourSearch, Rectangle

_NEARLY_PERFECT = 1e8
_POOR_CONDUCTOR = 3.0
_SAME_ROOT = 1e-10


class DielectricRun(NamedTuple):
    """Designs whose first run of dielectrics is from the layer `first` up to the metal `wall`, or to infinity."""

    designs: Ints
    first: int
    wall: int

    def ideal(self, stack: RadialStack) -> RadialStack:
        inmost = max(self.first - 1, 0)
        indices = np.where(is_metal(stack.indices), np.nan, stack.indices.real)
        return RadialStack.of(stack.x[inmost : self.wall], indices[inmost : self.wall + 1])


def regions(stack: RadialStack) -> Iterator[DielectricRun]:
    metal, rows = is_metal(stack.indices), len(stack.indices)
    first = np.argmin(metal, axis=0)
    walls = metal & (np.arange(rows)[:, None] > first)
    codes = first * (rows + 1) + np.where(walls.any(axis=0), np.argmax(walls, axis=0), rows)
    for code in np.unique(codes).tolist():
        yield DielectricRun(np.flatnonzero(codes == code), *divmod(code, rows + 1))


def idealised(stack: RadialStack) -> RadialStack:
    """The ideal guide with all its layers, as the start of a path."""
    indices = stack.indices
    return RadialStack.of(
        stack.x, np.where(is_metal(indices), indices * (_NEARLY_PERFECT / np.abs(indices)), indices.real)
    )


def _from_ideal(stack: RadialStack, region: DielectricRun, equation: Equation, places: Ints) -> tuple[Roots, Bools]:
    layers, start = len(stack.x), idealised(stack)
    known, is_open = real_roots(region.ideal(start), equation, places), region.wall > layers
    if not is_open and np.isnan(known.excess).any():
        # A real wall lets the field in, so a mode outlasts the ideal pipe's cut-off. A wider pipe still has it.
        skin = np.nan_to_num(3 / np.abs(stack.indices[region.wall])) * np.isnan(known.excess)
        start = RadialStack.of(start.x + skin * (np.arange(layers)[:, None] >= region.wall - 1), start.indices)
        known = real_roots(region.ideal(start), equation, places)
    roots, lost = Roots.missing(stack.designs), np.zeros(stack.designs, bool)
    some = np.flatnonzero(~np.isnan(known.excess))
    base = layers if is_open else region.first
    found, arrived, crowded = followed(
        start.take(some), stack.take(some), equation, known.take(some), base, bound=is_open
    )
    cut_off = found.n_eff.real < found.n_eff.imag
    if is_open:
        # The wave outside has turned inwards: the root has left the sheet.
        cut_off |= (found.n_eff.real < found.base.real) & (found.excess.imag > 0)
    roots.put(some[arrived & ~cut_off], found.take(arrived & ~cut_off))
    lost[some] = (crowded | ~arrived) & ~cut_off
    return roots, lost


def _on_a_wire(stack: RadialStack, first: int, equation: Equation) -> Roots:
    """The surface wave that no perfect wire has: from that of a flat face, as the wire gets thinner."""
    metal, outer = stack.indices[first - 1] ** 2, stack.indices[-1]
    flat = Roots(outer, -(outer**4) / (metal + outer**2))
    start = RadialStack.of(stack.x + 100 / np.abs(flat.excess) ** 0.5, stack.indices)
    roots, arrived, _ = followed(start, stack, equation, flat, len(stack.x), bound=True)
    roots.excess[~(arrived & (roots.n_eff.real > outer.real))] = np.nan
    return roots


def continued(stack: RadialStack, equation: Equation, places: Any) -> tuple[Roots, Bools]:
    """The mode that continues the ideal guide's in each place, and where it was lost or met a neighbour."""
    roots, lost = Roots.missing(stack.designs), np.zeros(stack.designs, bool)
    places = np.broadcast_to(places, lost.shape)
    for region in regions(stack):
        designs = region.designs
        found, lost[designs] = _from_ideal(stack.take(designs), region, equation, places[designs])
        roots.put(designs, found)
        if region.first and region.wall > len(stack.x) and equation.kind == MAGNETIC:
            wires = designs[np.isnan(found.excess) & (places[designs] == 1)]
            wires = wires[np.isfinite(stack.indices[region.first - 1, wires])]
            roots.put(wires, _on_a_wire(stack.take(wires), region.first, equation))
            lost[wires] &= np.isnan(roots.excess[wires])
    return roots, lost


def _guided_box(stack: RadialStack) -> Rectangle | None:
    """A rectangle round every n_eff at which one design could guide a mode."""
    indices, metal = stack.indices[:, 0], is_metal(stack.indices[:, 0])
    densest, metals = np.abs(indices[~metal]).max(), indices[metal & np.isfinite(indices)]
    lowest = 1e-3 * densest if metal[-1] else indices[-1].real * (1 + CLEARANCE)
    highest, loss = 1.001 * densest, 2 * (indices[~metal] ** 2).imag.max() / lowest
    if metals.size:
        # Plasmons: that of a flat face, and what the thinnest film, gap or wire can add to it.
        thicknesses, ratio = np.diff(stack.x[:, 0], prepend=0.0), densest / metals
        thin = (
            np.maximum(np.abs(ratio), np.abs(np.arctanh(ratio**2 + 1e-9j))).max() / thicknesses[thicknesses > 0].min()
        )
        highest = loss = min(1.5 * densest / np.abs(1 + 1e-9j + ratio**2).min() ** 0.5 + 4 * thin, 90.0)
    margin = 0.03 * (highest - lowest)
    return Rectangle(complex(lowest, -margin), complex(highest, margin + min(loss, highest))) if margin > 0 else None


def _completed(stack: RadialStack, equation: Equation, known: Roots) -> tuple[Roots, bool]:
    """One design's roots by place, checked against a count. Roots that have no place take the first free ones."""
    box, search = _guided_box(stack), ContourSearch(stack, equation)
    counts = search.count(box) if box else []
    n_eff = known.n_eff
    counted = np.flatnonzero(sum((part.box.holds(n_eff) for part in counts), np.zeros(n_eff.size)))
    distinct = np.abs(np.diff(np.sort(n_eff[counted]))).min(initial=1.0) > _SAME_ROOT
    if distinct and counted.size == sum(part.roots for part in counts):
        return known, search.sure
    found = search.roots(counts)
    others = np.abs(found.n_eff.imag) < (_SAME_ROOT if stack.is_real else found.n_eff.real)
    for place in counted:
        distance = np.where(others, np.abs(found.n_eff - n_eff[place]), np.inf)
        if distance.min(initial=np.inf) < _SAME_ROOT:
            others[np.argmin(distance)] = False
        elif search.sure:
            known.excess[place] = np.nan
    roots = Roots(*map(np.concatenate, zip(known, Roots.missing(others.sum()), strict=True)))
    roots.put(np.flatnonzero(np.isnan(roots.excess))[: others.sum()], found.take(others))
    if stack.is_real:
        return roots.take(np.argsort(-roots.n_eff.real)), search.sure
    return roots, search.sure


def ideal_counts(stack: RadialStack, equation: Equation) -> Ints:
    counts = np.zeros(stack.designs, np.int64)
    for region in regions(stack):
        counts[region.designs] = mode_counts(region.ideal(stack.take(region.designs)), equation)
    return counts


def guided_table(stack: RadialStack, equation: Equation, limit: int | None = None) -> tuple[Roots, Bools]:
    """Every guided root of any stack, as (places, designs), and where the list is not sure.

    With a `limit`, later places are left out where that saves work.
    """
    if stack.is_real:
        rows, doubtful = int(mode_counts(stack, equation).max(initial=0)), may_fold(stack, equation)
        rows = rows if limit is None or doubtful.any() else min(rows, limit)
    else:
        rows, doubtful = int(ideal_counts(stack, equation).max(initial=0)) + 1, np.ones(stack.designs, bool)
    places, designs = np.arange(1, rows + 1).repeat(stack.designs), np.tile(np.arange(stack.designs), rows)
    if stack.is_real:
        roots = real_roots(stack, equation, places, designs)
    else:
        roots = continued(stack.take(designs), equation, places)[0]
    table = Roots(*(column.reshape(rows, stack.designs) for column in roots))
    checked, unsure = np.flatnonzero(doubtful), np.zeros(stack.designs, bool)
    for part in paced("counting modes", checked.size, 1):
        for design in checked[part]:
            known = Roots(*(column[:, design].astype(np.complex128) for column in table))
            found, sure = _completed(stack.take([design]), equation, known)
            if (more := found.excess.size - len(table.excess)) > 0:
                blank = Roots.missing(more, stack.designs, dtype=table.excess.dtype)
                table = Roots(*map(np.concatenate, zip(table, blank, strict=True)))
            table.put(
                (slice(found.excess.size), design), found.as_real(stack.take([design])) if stack.is_real else found
            )
            unsure[design] = not sure
    return table, unsure


def guided_roots(stack: RadialStack, equation: Equation, place: int, search: bool) -> tuple[Roots, Bools, Bools]:
    """The root in one place of `guided_table`, where it is not sure, and where a search stood in for an ideal mode.

    It counts only where no ideal mode leads to a root, and only if it may `search`.
    """
    if stack.is_real:
        nowhere = np.zeros(stack.designs, bool)
        return real_roots(stack, equation, place), nowhere, nowhere
    roots, lost = continued(stack, equation, place)
    metal = is_metal(stack.indices)
    # A good conductor round the guide adds no mode to those of a perfect one.
    poor = np.abs(stack.indices[-1]) < _POOR_CONDUCTOR * np.where(metal, 0.0, stack.indices.real).max(axis=0)
    plasmonic = (metal & np.isfinite(stack.indices)).any(axis=0) & (poor | ~metal[-1])
    searched = search & plasmonic & np.isnan(roots.excess)
    table, unsure = guided_table(stack.take(searched), equation)
    lost[searched] |= unsure
    if place <= len(table.excess):
        roots.put(searched, table.take(place - 1))
    return roots, lost, searched & ~np.isnan(roots.excess)
