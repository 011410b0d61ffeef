"""The full-wave solver: Maxwell's equations on a body of revolution, by finite elements in the half-plane (ρ, z).

Read `geometry/`, `mesh/`, `elements/`, `operator/`, `ports/`, `sources/`, `results/`, `solving/`, `resonance/` and
`design/` in that order.

Outlines and meshes are in the user's length unit, and a point of the half-plane is the complex number ρ + iz.
Fields are in the solver's units: lengths are in 1/k₂, the outer medium has permittivity 1, E is in volts per that
length, and h = Z₂H, so that curl E = ih.
"""

from fastray.body.design import Optimum, Step, objective, optimize
from fastray.body.geometry import Body, Part
from fastray.body.resonance import Resonance, resonances
from fastray.body.results import Solution
from fastray.body.solving import s_matrix, solve
from fastray.body.sources import Dipole, PlaneWave, Port, RingSlot, RodMode

__all__ = [
    "Body",
    "Dipole",
    "Optimum",
    "Part",
    "PlaneWave",
    "Port",
    "Resonance",
    "RingSlot",
    "RodMode",
    "Solution",
    "Step",
    "objective",
    "optimize",
    "resonances",
    "s_matrix",
    "solve",
]
