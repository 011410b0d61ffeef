"""The feed of a ring slot in a ground plane."""

import numpy as np
from numpy.polynomial.legendre import legvander

from fastray._core import DesignError, checks, gauss_legendre
from fastray.body.elements import Sample, layout
from fastray.body.geometry import VOID, place
from fastray.body.mesh import SIDES, Mark, Mesh, Scene
from fastray.body.operator import Problem
from fastray.body.sources._feed import Channel, Drive, Feed, linear_channel, no_loads
from fastray.body.sources._records import RingSlot

# In wavelengths. The power of the smallest ring of the highest order is still far above underflow.
SMALLEST_RING = 1e-4
_LOSSY_SLOT = 1e-3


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
        if any(guide.sense > 0 or guide.z < source.z - tolerance for guide in problem.guides):
            raise DesignError("the receiver's guide reaches below the ground plane", ": it must face -z, from above it")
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
        permittivity = self.problem.permittivity(mesh.region[sample.elements], sample.rho)[..., None]
        loads[sample.elements] = sample.load(
            order, np.concatenate([permittivity * field[..., :3], -1j * field[..., 3:]], axis=-1)
        )
        return Drive(loads, given)
