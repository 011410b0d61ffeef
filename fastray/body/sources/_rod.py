"""The two feeds of a rod antenna: the mode of an endless rod, and a ring slot in a ground plane."""

from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from fastray._core import Complexes, DesignError, Floats, checks, gauss_legendre
from fastray._waves import circular, cylindrical, outgoing_ratios
from fastray.body.elements import Sample, layout
from fastray.body.geometry import VOID, place
from fastray.body.mesh import ROD, SIDES, Mark, Mesh, Scene
from fastray.body.operator import Problem
from fastray.body.sources._feed import Channel, Drive, Feed, linear_channel, no_loads
from fastray.body.sources._records import RingSlot, RodMode
from fastray.materials import index_at
from fastray.rod import Mode, Rod, solve_modes
from fastray.rod.modes import plain_mode

# Below this the square of the forward lobe's width underflows.
_LEAST_W = 1e-100
# In wavelengths. The power of the smallest ring of the highest order is still far above underflow.
SMALLEST_RING = 1e-4
_LOSSY_SLOT = 1e-3
# The mirror image in a plane of constant z.
_BACKWARDS = np.array([1, 1, -1, -1, -1, 1])


def check_guiding(w: ArrayLike) -> None:
    checks.require(
        np.greater_equal(w, _LEAST_W), "w of the feeding mode", w, f"at least {_LEAST_W:g} (use a thicker rod)"
    )


class RodFeed(Feed):
    """A sheet of current across the bottom of the box launches the mode both ways, and nothing else."""

    def __init__(self, problem: Problem, source: RodMode) -> None:
        core = float(index_at("index", source.index, problem.wavelength, lossy=True).real)
        index = problem.index.copy()
        index[ROD] = core / problem.outer_index
        super().__init__(problem._replace(index=index), source)
        self.rod = Rod(source.radius, core, problem.outer_index)
        self.mode = plain_mode(self.rod, problem.wavelength, source.mode)
        checks.require(self.mode.guided, "radius", source.radius, f"large enough to guide the mode {self.mode.name}")
        check_guiding(self.mode.w)
        self.mode_name = self.mode.name
        self.radius, self.end = problem.wavenumber * source.radius, problem.wavenumber * source.z

    @property
    def scene(self) -> Scene:
        return super().scene._replace(rod=complex(self.source.radius, self.source.z))

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        return (linear_channel(int(self.mode.order)),)

    @cached_property
    def modes(self) -> dict[str, Mode]:
        """Those that can return."""
        return solve_modes(self.rod, self.problem.wavelength, order=int(self.mode.order))

    def beta(self, mode: Mode) -> float:
        return float(mode.n_eff / self.problem.outer_index)

    @property
    def decay(self) -> float:
        """The rate at which the mode falls off outside the rod, and about the width of its forward lobe."""
        return float(self.mode.w / self.radius)

    def profile(self, mode: Mode, rho: Floats) -> Complexes:
        """The field of a mode of 1 W where the rod ends."""
        wavenumber = self.problem.wavenumber
        field = mode.field(rho / wavenumber, 0.0, 0.0, polarization="left")
        return np.concatenate([field.E, field.H * self.problem.impedance], axis=-1) / wavenumber

    def launched(self, sheet: float, rho: Floats, z: Complexes) -> Complexes:
        """The field of the sheet at the height `sheet`, if the rod were endless."""
        below = z.real < sheet
        travelled = np.where(below, 2 * sheet - z, z) - self.end
        field = self.profile(self.mode, rho) * np.exp(1j * self.beta(self.mode) * travelled)[..., None]
        return np.where(below[..., None], field * _BACKWARDS, field)

    def drive(self, mesh: Mesh, channel: Channel) -> Drive:
        wavenumber, low, loads = self.problem.wavenumber, mesh.base.box.low, no_loads(mesh)
        frame = np.flatnonzero(mesh.shapes.parent >= len(mesh.base.triangles))
        z = mesh.at_corners(mesh.points[:, 1].real, frame)
        row, sides = np.nonzero((z[:, SIDES] == low).all(axis=2) & (z < low))
        sample = Sample.along(mesh, wavenumber, frame[row], sides, 2 * mesh.resolution.degree + 4)
        # In the matched layer the mode is continued from a real radius just outside the rod.
        stretched, anchor = sample.rho.imag != 0, self.radius * (1 + 1e-9)
        h = self.profile(self.mode, np.where(stretched, anchor, sample.rho.real))[..., 3:]
        ratios = outgoing_ratios(
            channel.order, np.array([1j * self.decay * anchor]), 1j * self.decay * sample.rho[stretched]
        )
        h[stretched] = cylindrical(circular(h[stretched]) * ratios)
        sources = np.zeros(sample.frames.shape, dtype=np.complex128)
        sources[..., 0], sources[..., 1] = -h[..., 1], h[..., 0]
        phase = np.exp(1j * self.beta(self.mode) * (wavenumber * low - self.end))
        loads[sample.elements] = sample.load(channel.order, 2j * phase * sources)
        return Drive(loads)


class RingFeed(Feed):
    """E_ρ is given on the slot. With its image in the plane, it is a ring of magnetic current of 1 V."""

    power = None

    def __init__(self, problem: Problem, source: RingSlot) -> None:
        super().__init__(problem, source)
        least = SMALLEST_RING * problem.wavelength
        checks.require(
            source.radius >= least, "the ring's radius", source.radius, f"at least {SMALLEST_RING:g} wavelengths"
        )
        self.middle, tolerance = complex(source.radius, source.z), problem.scene.tolerance
        for number, part in enumerate(problem.body.parts):
            if part.bounds[1] < source.z - tolerance:
                lowest = part._polygon[part._polygon.imag.argmin()]
                raise DesignError(
                    f"{problem.body._called(number)} reaches below the ground plane", f", to {place(lowest)}"
                )
        across = np.linspace(-1, 1, 16) * max(source.width / 2 - 4 * tolerance, 4 * tolerance)
        above = problem.region_at(self.middle + across + 4j * tolerance)
        if problem.solid[above].any():
            cover = problem.called(above[problem.solid[above].argmax()])
            raise DesignError(f"the slot is covered by the metal of {cover}", f" at {place(self.middle)}")
        if sheet := problem.sheet_across(self.middle + across[0], self.middle + across[-1], 4 * tolerance):
            raise DesignError(f"the slot is covered by {problem.called(sheet)}", f" at {place(self.middle)}")
        default = min(_LOSSY_SLOT * problem.wavelength, source.radius) if problem.index[above].imag.any() else 0.0
        self.width = source.width if source.width > 10 * tolerance else default

    @property
    def scene(self) -> Scene:
        size = 2 * self.source.radius / max(self.source.order, 1)
        rims = [Mark(self.middle + side * self.width / 2, size, 1.0) for side in (-1, 1)]
        marks = rims if self.width else [Mark(self.middle, size, 0.5)]
        return super().scene._replace(marks=(*super().scene.marks, *marks), ground=self.source.z)

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        return (linear_channel(self.source.order),)

    def drive(self, mesh: Mesh, channel: Channel) -> Drive:
        wavenumber, degree, order = self.problem.wavenumber, mesh.resolution.degree, channel.order
        heights = mesh.at_corners(mesh.points[:, 1].real)[:, SIDES] - self.source.z
        elements, sides = np.nonzero((mesh.beyond == VOID) & (np.abs(heights) <= mesh.base.scene.tolerance).all(axis=2))
        ends = mesh.at_corners(mesh.points[:, 0].real, elements)[np.arange(sides.size)[:, None], SIDES[sides]]
        offsets, widths = ends.mean(axis=1) - self.source.radius, np.abs(ends[:, 1] - ends[:, 0])
        if self.width:
            slot = np.flatnonzero(np.abs(offsets) < self.width / 2)
            volts = widths[slot] / widths[slot].sum()
        else:
            # The two innermost sides of the layers around the ring share its voltage, so that it is centred.
            vertex = ends.flat[np.abs(ends - self.source.radius).argmin()]
            slot = np.flatnonzero(np.abs(ends - vertex).min(axis=1) < 1e-3 * widths)
            volts = widths[slot[::-1]] / widths[slot].sum()
        (nodes, weights), (start, end) = gauss_legendre(degree + 2), wavenumber * ends[slot].T[:, :, None]
        along = -0.5 * volts[:, None] * np.sign(end - start) * (order / (start + nodes * (end - start)) if order else 1)
        legendre = legvander(2 * nodes - 1, degree - 1) * np.sqrt(2 * np.arange(degree) + 1)
        given, loads = no_loads(mesh), no_loads(mesh)
        given[elements[slot, None], layout(degree).on_side[sides[slot], 2 : 2 + degree]] = (along * weights) @ legendre

        sample = Sample.within(mesh, wavenumber, elements[slot], extra=1)
        field = sample.fields(order, given)
        permittivity = self.problem.index[mesh.region[sample.elements], None, None] ** 2
        loads[sample.elements] = sample.load(
            order, np.concatenate([permittivity * field[..., :3], -1j * field[..., 3:]], axis=-1)
        )
        return Drive(loads, given)
