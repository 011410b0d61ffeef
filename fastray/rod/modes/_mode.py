"""A solved mode of a guide."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Floats, Record, ValidityWarning, Values, checks, require_room, warn_where
from fastray._waves import Field, circular_amplitudes
from fastray.rod.modes._geometry import Rod
from fastray.rod.modes._names import EH, FAMILIES, HE, LP, Label
from fastray.rod.modes._solution import ModeSolution
from fastray.rod.modes._step import step_solution

_SMALL_LOSS_TANGENT = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Mode(Record):
    """One mode of a rod or of a layered guide, from `solve_mode`, `solve_modes` or `find_modes`.

    Each number has the shape to which the guide and the wavelength broadcast, and is NaN where `guided` is False. The
    powers and sizes of a leaky mode are those within the guide's last radius.

    Attributes
    ----------
    n_eff : float, complex or ndarray
        Effective index β/k₀. It is complex if the mode loses power.
    u, w : float, complex or ndarray
        radius × √(k₁² − β²) and radius × √(β² − k₂²). On a very thin rod w underflows to 0.
    """

    _guide: Any
    _label: Label
    u: Values
    w: Values
    n_eff: Values
    _shown = ("name", "guided", "n_eff", "u", "w")

    @property
    def rod(self) -> Any:
        """The guide."""
        return self._guide.rod

    @property
    def wavelength(self) -> Values:
        """Vacuum wavelength, in the length unit."""
        return self._guide.wavelength

    @property
    def v(self) -> Values:
        """The guide's dimensionless frequency V."""
        return self._guide.v

    @property
    def name(self) -> str:
        """The name in its standard spelling, such as "HE11" or "EH12,3"."""
        return str(self._label)

    @property
    def family(self) -> str:
        """One of "HE", "EH", "TE", "TM", "LP" and "TEM"."""
        return FAMILIES[self._label.family]

    @cached_property
    def he_fraction(self) -> Values:
        """The share of the power in the part of the field that is HE: that like LP n−1,m, where EH is like LP n+1,m.

        In a weak guide it is near 1 or 0. Modes of order 0 have one half, and so nearly do those of a metal pipe.
        """
        return self._solution.he_fraction()

    @cached_property
    def character(self) -> Any:
        """The family that the field belongs to, which in a layered guide may not be that of the name.

        For an HE or EH mode it is "HE" where `he_fraction` is over one half, and else "EH". Any other mode has its
        `family`. It is "" where the mode is not guided.
        """
        hybrid = self._label.family in (HE, EH)
        found = np.where(self.guided, np.where(self.he_fraction > 0.5, "HE", "EH") if hybrid else self.family, "")
        return found if found.ndim else str(found)

    @property
    def order(self) -> int:
        """Azimuthal order n, or the l of an LP mode."""
        return self._label.order

    @property
    def rank(self) -> int:
        """Radial rank m, from 1."""
        return self._label.rank

    @cached_property
    def guided(self) -> Values:
        """Whether the guide has the mode: for a rod, whether V is above its cut-off."""
        return self._solution.guided()

    @property
    def error(self) -> Values:
        """The estimated relative error of a graded guide's n_eff. Any other has 0, being solved to rounding."""
        return self._solution.error

    @cached_property
    def beta(self) -> Values:
        """Propagation constant, in radians per length unit."""
        return self.n_eff * (2 * math.pi / self.wavelength)

    @cached_property
    def cutoff_v(self) -> Values:
        """The V below which a rod does not guide the mode, for the real indices at this wavelength. Never NaN."""
        return self._solution.cutoff_v()

    @cached_property
    def group_index(self) -> Values:
        """d(Re β)/dk₀, with the material's dispersion if an index is a function."""
        return self._solution.group_index()

    @cached_property
    def dispersion(self) -> Values:
        """Group-velocity dispersion as d(group_index)/d(wavelength), per length unit.

        Divide by c for the fibre parameter D, or multiply by −wavelength²/(2πc²) for β₂.
        """
        return self._solution.dispersion()

    @cached_property
    def power_fraction(self) -> Values:
        """The share of the power that flows inside the guide. Backflow outside a dense rod can take it above 1."""
        return self._solution.power_fraction()

    @cached_property
    def layer_powers(self) -> Floats:
        """The share of the power in each layer from the axis out, and then outside, along a last axis."""
        return self._solution.layer_powers()

    @cached_property
    def effective_area(self) -> Values:
        """(∫|E|² dA)² / ∫|E|⁴ dA in linear polarisation, in the squared length unit. Infinite once w underflows."""
        return self._solution.effective_area()

    @cached_property
    def mode_field_diameter(self) -> Values:
        """Petermann's second diameter √(8 ∫|ψ|² dA / ∫|∇ψ|² dA), in the length unit. For a Gaussian it is 2 × waist.

        ψ is the field of an LP mode. For a vector mode it is the transverse H, which has no jump at a wall.
        """
        return self._solution.mode_field_diameter()

    def attenuation(self, loss_tangent: ArrayLike = 0.0, outer_loss_tangent: ArrayLike = 0.0) -> Values:
        """Attenuation of the power: the exact 2 k₀ Im n_eff, and to first order that of any further loss.

        Parameters
        ----------
        loss_tangent, outer_loss_tangent : float or array_like, default 0
            Im ε / Re ε of the guide and of the surroundings, beyond what their indices hold.

        Returns
        -------
        float or ndarray
            α per length unit, where the power falls as exp(−αz). That is 4.343 α dB per length unit.

        Warns
        -----
        ValidityWarning
            Where a loss tangent is above 0.05.
        """
        inner = checks.non_negative("loss_tangent", loss_tangent)
        outer = checks.non_negative("outer_loss_tangent", outer_loss_tangent)
        checks.broadcast_shape(mode=self._guide.shape, loss_tangent=inner, outer_loss_tangent=outer)
        largest = np.maximum(inner, outer)
        reason = f"the attenuation is a first-order estimate, for loss tangents up to {_SMALL_LOSS_TANGENT}"
        warn_where(largest > _SMALL_LOSS_TANGENT, ValidityWarning, reason)
        further = self._loss_rate(inner, outer) if largest.any() else largest + 0 * np.real(self.n_eff)
        return (2 * math.pi / self.wavelength * (2 * np.imag(self.n_eff) + further))[()]

    def field(self, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0, polarization: Any = "x") -> Field:
        """The field of the mode that carries 1 W towards +z at z = 0.

        Parameters
        ----------
        x, y, z : float or array_like
            Coordinates, in the length unit. They broadcast with each other and with the mode. A wall counts as
            part of the layer within it.
        polarization : {"x", "y", "left", "right"} or Jones vector, default "x"
            E_z varies as cos nφ, sin nφ, exp(inφ) or exp(−inφ). Vector modes of order 0 have only one polarisation.
            An LP mode is transverse, has this polarisation everywhere, and varies as cos lφ.

        Returns
        -------
        Field
            Zero where w has underflowed, since the watt is then spread over the whole plane.
        """
        mix = circular_amplitudes(polarization)
        x, y, z = checks.finite("x", x), checks.finite("y", y), checks.finite("z", z)
        shape = checks.broadcast_shape(mode=self._guide.shape, x=x, y=y, z=z)
        require_room(128 * math.prod(shape), f"the field at {math.prod(shape):,} points", "ask for fewer at a time")
        out = np.empty((2, *shape, 3), np.complex128)
        self._solution.field(x, y, z, mix, out)
        return Field(out[0], out[1])

    def _loss_rate(self, inner: Values, outer: Values) -> Values:
        return self._solution.loss_rate(inner, outer)

    @cached_property
    def _solution(self) -> ModeSolution:
        return step_solution(self._guide, self._label, self.u, self.w, self.n_eff)


def mode_of(solution: ModeSolution) -> Mode:
    """The record of the solution of any kind of guide."""
    mode = Mode(solution.guide, solution.label, solution.u, solution.w, solution.n_eff)
    mode._store(_solution=solution)
    return mode


def require_plain_mode(mode: Any, purpose: str) -> None:
    """Refuse all but a vector mode of a lossless `Rod`, for what `purpose` names."""
    checks.instance("mode", mode, Mode)
    if not isinstance(mode.rod, Rod):
        raise TypeError(f"mode must be that of a Rod for {purpose}, but is that of a {type(mode.rod).__name__}")
    if mode._label.family == LP:
        vector = Label(HE, mode.order + 1, mode.rank)
        raise ValueError(f"mode must be a vector mode such as {vector} for {purpose}, but is the scalar {mode.name}")
    if np.iscomplexobj(mode.n_eff):
        raise TypeError(f"mode is that of a lossy rod, and {purpose} cannot take loss. Give the indices' real parts")
