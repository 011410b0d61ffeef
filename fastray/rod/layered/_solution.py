"""What stands behind the `Mode` of a layered or a graded guide."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from fastray._core import Bools, Complexes, Floats, Ints, Values, paced, shaped
from fastray.rod.layered._cutoff import cutoff_scale
from fastray.rod.layered._equation import RadialStack, Roots, is_metal
from fastray.rod.layered._fields import Fields, outer_decay
from fastray.rod.layered._layers import GuideLayers, LayeredGuide, Staircase, densest_index, extrapolated
from fastray.rod.layered._names import Identity
from fastray.rod.layered._profile import profile_at
from fastray.rod.layered.lossless import may_fold, real_roots
from fastray.rod.layered.lossy import moved
from fastray.rod.modes import HE, LP, ModeSolution, panels_across

# A mode whose `he_fraction` is nearer than this to one half is more TE or TM than either.
_CLEAR_CHARACTER = 0.1


class Level(NamedTuple):
    """The roots of one stack: one for each design, or a table of them with the designs last."""

    layers: GuideLayers
    stack: RadialStack
    roots: Roots

    def row(self, place: int) -> "Level":
        return Level(self.layers, self.stack, self.roots.take(place))


def mode_numbers(levels: list[Level]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """u, w and n_eff, in the shape of the roots. As in V, the radius is the last and the core the densest layer."""
    _, stack, roots = levels[-1]
    outer = np.nan_to_num(stack.indices[-1]) if np.isnan(stack.indices[-1, :1]).any() else stack.indices[-1]
    is_real = roots.excess.dtype.kind == "f"
    if len(levels) > 1:
        base = outer if is_real else roots.base
        limit = extrapolated([-level.roots.q(base) for level in levels])[0]
        # A mode may be guided by the steps alone. One whose w is exponentially small cannot be extrapolated.
        limit = np.where(limit > 0, limit, np.where(roots.excess < 1e-15, roots.excess, np.nan)) if is_real else limit
        roots = Roots(base, limit)
    # In this order, the others take the memory of u's temporaries.
    u, n_eff = roots.q(densest_index(stack)), roots.n_eff
    np.sqrt(np.abs(u, out=u) if is_real else u, out=u)
    w = np.sqrt(roots.excess) if is_real else outer_decay(roots.q(outer), n_eff, outer)
    u *= stack.x[-1]
    w *= stack.x[-1]
    return u, w, n_eff


class LayeredSolution(ModeSolution):
    def __init__(self, guide: LayeredGuide, identity: Identity, levels: list[Level], numbers: Any = None) -> None:
        u, w, n_eff = (shaped(one, guide.shape) for one in numbers or mode_numbers(levels))
        super().__init__(guide, identity.label, u, w, n_eff)
        self.identity, self.levels = identity, levels
        self.indices = levels[-1].stack.indices

    @cached_property
    def edges(self) -> Floats:  # type: ignore[override]
        return self.levels[-1].layers.edges(self.guide.shape)

    @cached_property
    def _fields(self) -> Fields:
        return Fields(self.levels[-1].stack, self.identity.equation, self.levels[-1].roots)

    def parts(self, design: Ints, layer: Ints, rho: Floats) -> Complexes:
        parts = self._fields.parts(design, layer, rho * self.k[design], self.label.family == LP)
        if self.label.family == LP:
            parts[1] *= self.k[design]
        return parts

    def index_rates(self) -> NDArray[Any]:
        return self.levels[-1].layers.index_rates(self.guide.wavelength, self.guide.shape)

    def has_other_character(self, among: Bools) -> Bools:
        """Where a mode named HE has the field of an EH mode, or the reverse.

        The integrals cost a hundred roots. They are spared where, at every edge, h_z/E_z is nearly that of a pure mode
        of the right family: −i n for HE, and +i n for EH.
        """
        sign, (layers, stack, roots) = 1 if self.label.family == HE else -1, self.levels[-1]
        doubtful = np.zeros(stack.designs, bool)
        found = np.flatnonzero(among & ~np.isnan(self.flat_index))
        for some in paced("modes' characters", found.size, 1 + 4096 // len(stack.x)):
            edge, design = np.nonzero(~is_metal(self.indices[:-1, found[some]]))
            design = found[some][design]
            _, _, e_z, _, _, h_z = self._fields.parts(design, edge, stack.x[edge, design], False)
            e_z = e_z * self.indices[edge, design]
            doubtful[design[~(4 * sign * (e_z * h_z.conj()).imag >= np.abs(e_z) ** 2 + np.abs(h_z) ** 2)]] = True
        if not doubtful.any():
            return doubtful
        only = Level(layers, stack, roots._replace(excess=np.where(doubtful, roots.excess, np.nan)))
        share = np.ravel(LayeredSolution(self.guide, self.identity, [only]).he_fraction())
        return np.asarray(sign * (0.5 - share) > _CLEAR_CHARACTER)

    def cutoff_v(self) -> Values:
        return self.guide.v * self._shaped(cutoff_scale(self.levels[-1].stack, self.identity))

    def dispersion(self) -> Values:
        self.levels[-1].layers.index_rates(self.guide.wavelength, self.guide.shape, order=2)
        return super().dispersion()

    def nearby(self, wavelength: Values) -> "LayeredSolution":
        _, equation, place = self.identity
        levels = []
        for layers, stack, roots in self.levels:
            shifted, is_real = layers.stack(wavelength)[0], roots.excess.dtype.kind == "f"
            if is_real and place and shifted.is_real and not may_fold(stack, equation).any():
                found = real_roots(shifted, equation, place)
            else:
                found = moved(stack, shifted, equation, roots)
                found = found.as_real(shifted) if is_real and shifted.is_real else found
            levels.append(Level(layers, shifted, found))
        return type(self)(self.guide._replace(wavelength=wavelength), self.identity, levels)

    def mode_field_diameter(self) -> Values:
        """Over the dielectrics alone: the fall of H in a metal's skin says nothing of the mode's size."""
        metal, sums = is_metal(self.indices), self.integrals
        magnetic, gradient = (np.where(metal, 0.0, rows).sum(axis=0) for rows in (sums.magnetic, sums.gradient))
        # `gradient` is that of the divergence and the curl. Where the field ends on a wall, |∇h|² has a term more.
        edge, design = np.nonzero((metal[:-1] != metal[1:]) & ~np.isnan(self.flat_index))
        if edge.size:
            beyond = metal[edge, design]
            h_rho, h_phi = self.parts(design, edge + beyond, self.edges[edge, design])[3:5]
            wall = np.abs(h_rho) ** 2 + np.abs(h_phi) ** 2 - 2 * self.label.order * (h_rho.conj() * h_phi).imag
            np.add.at(gradient, design, np.where(beyond, wall, -wall))
        return self._unbounded(np.sqrt(8 * magnetic / gradient))

    def radiated_loss(self) -> Values:
        """A bound mode loses only what the media absorb, which is a sum of positive terms."""
        absorbed = self.integrals.heat.sum(axis=0) / (2 * self.integrals.flux.sum(axis=0))
        bound = self.flat_w.real > 1e-3 * np.abs(self.flat_w)
        return self._shaped(np.where(bound, absorbed, np.ravel(super().radiated_loss())))


class StaircaseSolution(LayeredSolution):
    """A mode of the steps that stand for a profile. The user knows only the whole core and the outside."""

    def merged(self, rows: NDArray[Any]) -> NDArray[Any]:
        return np.stack([rows[:-1].sum(axis=0), rows[-1]])


class GradedSolution(StaircaseSolution):
    """Each number is extrapolated from those of the staircases. The field is that of the finest."""

    @cached_property
    def _staircases(self) -> list[StaircaseSolution]:
        return [StaircaseSolution(self.guide, self.identity, [level]) for level in self.levels]

    def _limit(self, number: Callable[[ModeSolution], Values]) -> Values:
        limit = extrapolated([number(staircase) for staircase in self._staircases])[0]
        guided = np.reshape(self.guided(), self.guide.shape + (1,) * (np.ndim(limit) - len(self.guide.shape)))
        return np.where(guided, limit, np.nan)[()]

    def parts(self, design: Ints, layer: Ints, rho: Floats) -> Complexes:
        parts, inside = super().parts(design, layer, rho), np.flatnonzero(layer < len(self.edges))
        if self.label.family != LP and inside.size:
            # ε E_ρ is smooth, so the profile's own ε takes the steps out of E_ρ.
            design, layer = design[inside], layer[inside]
            index = profile_at(self.guide.rod.profile, rho[inside], 2 * np.pi / self.k[design])
            parts[0, inside] *= (self.indices[layer, design] / index) ** 2
        return parts

    def smooth_panels(self, design: int) -> tuple[Floats, Floats, Floats]:
        """Those of the profile, and not its many steps. They are short only towards a step or a kink."""
        layers, radius = cast(Staircase, self.levels[-1].layers), self.edges[-1:, design]
        outside = panels_across(radius[None], np.array([[np.nan, self.wavenumbers[design, -1]]]), self.label.order)
        edges = np.unique(np.minimum(layers.panels, radius))
        short = np.diff(edges) < 0.9 * np.diff(edges).max()
        walls = np.r_[edges[:-1][short], edges[1:][short], radius]
        return np.r_[edges[:-1][~short], outside.low], np.r_[edges[1:][~short], outside.high], np.r_[0.0, walls]

    def group_index(self) -> Values:
        return self._limit(ModeSolution.group_index)

    def layer_powers(self) -> Values:
        return self._limit(ModeSolution.layer_powers)

    def cutoff_v(self) -> Values:
        return extrapolated([staircase.cutoff_v() for staircase in self._staircases])[0]

    def effective_area(self) -> Values:
        return self._limit(ModeSolution.effective_area)

    def mode_field_diameter(self) -> Values:
        return self._limit(lambda staircase: staircase.mode_field_diameter())

    def radiated_loss(self) -> Values:
        return self._limit(lambda staircase: staircase.radiated_loss())

    def loss_rate(self, inner: Values, outer: Values) -> Values:
        rates = (self._limit(lambda one, unit=unit: one.loss_rate(*unit)) for unit in ((1, 0), (0, 1)))  # type: ignore[misc]
        return inner * next(rates) + outer * next(rates)
