"""The end of an endless dielectric guide. It runs on through the box and its matched layer, which absorbs its modes.

A sheet of current across the box's end launches a mode both ways, and nothing else. Amplitudes are read in
`results/_outgoing.py`, by reaction with the currents around the box.
"""

import math
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Complexes, DesignError, Floats, checks
from fastray._waves import circular, cylindrical, outgoing_ratios
from fastray.body.elements import Sample
from fastray.body.geometry import Body
from fastray.body.mesh import SIDES, Endless, Mesh, Scene
from fastray.body.operator import Problem
from fastray.body.ports._layers import Layers
from fastray.rod import Mode, solve_modes
from fastray.rod.basis import GuidedBasis, Port, quadrature
from fastray.rod.modes import Label, mode_of

# Below this the square of the forward lobe's width underflows.
_LEAST_W = 1e-100
# In radians. No mesh could hold a wider guide.
_WIDEST = 1e5
# The mirror image in a plane of constant z.
BACKWARDS = np.array([1, 1, -1, -1, -1, 1])


def check_guiding(w: ArrayLike) -> None:
    checks.require(
        np.greater_equal(w, _LEAST_W), "w of the feeding mode", w, f"at least {_LEAST_W:g} (use a thicker rod)"
    )


class GuideEnd:
    """The `ports` in one plane, at one wavelength. Lengths are in the solver's units.

    Its modes have the signs of a `Network` if `is_signed`, and else the phases of `Mode.field`.
    """

    def __init__(self, problem: Problem, layers: Layers, place: Endless, ports: Sequence[Port]) -> None:
        self.problem, self.layers, self.place, self.ports = problem, layers, place, ports
        self.sense, self.end = place.sense, problem.wavenumber * place.z
        self.radius, self.is_signed = problem.wavenumber * place.radii[-1], True
        self._modes: dict[int, dict[str, Mode]] = {}
        self._units: dict[str, complex] = {}
        self._errors: dict[str, float] = {}

    @property
    def error(self) -> float:
        """What no finer mesh can mend: a loss that is left out, and the steps behind a graded guide's modes."""
        return self.layers.dropped + max(self._errors.values(), default=0.0)

    def detached(self) -> "GuideEnd":
        """A copy without the body and the ports."""
        bare = copy(self)
        bare.problem, bare.ports = self.problem._replace(body=Body([])), ()
        return bare

    def added_to(self, scene: Scene) -> Scene:
        return scene._replace(guides=(*scene.guides, self.place), is_guided=False)

    def modes(self, order: int) -> dict[str, Mode]:
        if order not in self._modes:
            if self.radius > _WIDEST:
                width = f": it is {self.radius / math.pi:.4g} wavelengths wide. Check the length unit"
                raise DesignError("the port's guide is too large", width)
            self._modes[order] = solve_modes(self.layers.rod, self.problem.wavelength, order=order)
        return self._modes[order]

    def usable(self, order: int) -> list[Label]:
        """The modes that can be sent."""
        return [mode._label for mode in self.modes(order).values() if np.real(mode.w) >= _LEAST_W]

    def require_travelling(self, label: Label) -> None:
        if str(label) not in (modes := self.modes(label.order)):
            listed = ", ".join(list(modes)[:6]) + ", ..." * (len(modes) > 6)
            raise DesignError(
                f"the port's guide does not guide {label}",
                f" at the wavelength {self.problem.wavelength:.6g}. Of that order it has {listed or 'none'}",
            )
        mode = modes[str(label)]
        check_guiding(np.real(mode.w))
        if any(self.layers.graded):
            self._errors[mode.name] = _staircase_error(mode)

    def beta(self, mode: Mode) -> Any:
        return np.asarray(mode.n_eff / self.problem.outer_index).item()

    def decay(self, mode: Mode) -> Any:
        """The rate at which a mode falls off outside the guide, and about the width of its forward lobe."""
        return np.asarray(mode.w / self.radius).item()

    def sheet(self, mesh: Mesh) -> float:
        """The height of the box's end, in the user's unit."""
        return mesh.base.box.low if self.sense > 0 else mesh.base.box.high

    def profile(self, mode: Mode, rho: Floats) -> Complexes:
        """The field of a mode of 1 W that arrives in the plane."""
        wavenumber = self.problem.wavenumber
        field = mode.field(rho / wavenumber, 0.0, 0.0, polarization="left")
        both = np.concatenate([field.E, field.H * self.problem.impedance], axis=-1) / wavenumber
        both = both * self._unit(mode) if self.is_signed else both
        return np.asarray(both if self.sense > 0 else both * BACKWARDS)

    def _unit(self, mode: Mode) -> complex:
        """From `Mode.field` to the norm and the sign of a `Basis`."""
        if mode.name not in self._units:
            rho = np.outer(self.layers.radii, np.linspace(0.03, 0.97, 12)).ravel()
            own = mode.field(rho, 0.0, 0.0, polarization="left").E[:, :2] * [1, -1j] * (2**0.5 if mode.order else 1)
            wanted = GuidedBasis([mode]).fields(rho)[0][0] if own.any() else own
            size = np.abs(own).max() + 1e-300
            self._units[mode.name] = complex(
                np.vdot(own / size, wanted / size) / (np.sum(np.abs(own / size) ** 2) or 1)
            )
        return self._units[mode.name]

    def launched(self, mode: Mode, sheet: float, rho: Floats, z: Complexes) -> Complexes:
        """The field of the sheet at the height `sheet`, if the guide had no end."""
        behind = self.sense * (z.real - sheet) < 0
        travelled = self.sense * (np.where(behind, 2 * sheet - z, z) - self.end)
        field = self.profile(mode, rho) * np.exp(1j * self.beta(mode) * travelled)[..., None]
        return np.where(behind[..., None], field * BACKWARDS, field)

    def add_sheet(self, mode: Mode, mesh: Mesh, loads: Complexes) -> None:
        """The load that sends a mode."""
        wavenumber, sheet, order = self.problem.wavenumber, self.sheet(mesh), int(mode.order)
        frame = np.flatnonzero(mesh.shapes.parent >= len(mesh.base.triangles))
        z = mesh.at_corners(mesh.points[:, 1].real, frame)
        row, sides = np.nonzero((z[:, SIDES] == sheet).all(axis=2) & (self.sense * (z - sheet) < 0))
        sample = Sample.along(mesh, wavenumber, frame[row], sides, 2 * mesh.resolution.degree + 4)
        # In the matched layer the mode is continued from a real radius just outside the guide.
        stretched, anchor, rate = sample.rho.imag != 0, self.radius * (1 + 1e-9), 1j * self.decay(mode)
        h = self.profile(mode, np.where(stretched, anchor, sample.rho.real))[..., 3:]
        ratios = outgoing_ratios(order, np.array([rate * anchor]), rate * sample.rho[stretched])
        h[stretched] = cylindrical(circular(h[stretched]) * ratios)
        sources = np.zeros(sample.frames.shape, dtype=np.complex128)
        sources[..., 0], sources[..., 1] = -h[..., 1], h[..., 0]
        phase = np.exp(1j * self.beta(mode) * self.sense * (wavenumber * sheet - self.end))
        loads[sample.elements] += sample.load(order, 2j * self.sense * phase * sources)


def _staircase_error(mode: Mode) -> float:
    """That of a graded guide's field, which is its finest staircase's: a third of the change from the one before."""
    coarse, fine = (GuidedBasis([mode_of(one)]) for one in mode._solution._staircases[-2:])  # type: ignore[attr-defined]
    rho, weights = quadrature(coarse)
    before, after = (one.fields(rho)[1][0] for one in (coarse, fine))
    change, size = (weights @ np.sum(np.abs(one) ** 2, axis=-1) for one in (after - before, after))
    return math.sqrt(change / size) / 3
