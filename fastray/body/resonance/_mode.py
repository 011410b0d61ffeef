"""One resonance on one mesh: its wavenumber, where its power goes, and whether it is only the matched layer's."""

import cmath
import math
from functools import cached_property

import numpy as np

from fastray._core import Complexes, Floats
from fastray.body.elements import Sample, layout, triangle_rule
from fastray.body.mesh import OUTER
from fastray.body.operator import problem_of
from fastray.body.resonance._krylov import Tangent
from fastray.body.resonance._pencil import is_physical
from fastray.body.resonance._ring import is_sealed
from fastray.body.results import Reading, wall_errors
from fastray.body.sources import Channel, Feed, State

# If the field decays by less than this many nepers while a wave crosses the body, q is taken from the powers.
SLOW_DECAY = 2e-5
# A smaller share of the loss than this is not found as what the others leave.
_FAINT = 1e-2
_TILT = 1e-3


class _Reading(Reading):
    """Its errors are relative to the `lost` watts."""

    lost = 1.0

    @property
    def scales(self) -> tuple[float, float]:
        return self.lost, self.lost


class Mode:
    """A root of a tangent, taken to the true materials by Rayleigh's functional. `correction` is that step in ln κ."""

    def __init__(self, tangent: Tangent, root: complex, vector: Complexes) -> None:
        self.pencil = pencil = tangent.pencil
        self.coefficients = tangent.coefficients(vector)
        self.forms, self.squares = pencil.forms(self.coefficients)
        start = complex(tangent.places_of(np.array(root)))
        stiffness, beta, self.kappa = tangent.factors_at(root) @ self.forms, tangent.beta.copy(), cmath.exp(start)
        beta[tangent.exact] = root
        for _ in range(40):
            self.factors, self.rates, beta = pencil.factors(self.kappa, beta)
            step = (stiffness - self.factors @ self.forms) / (self.rates @ self.forms)
            self.kappa = cmath.sqrt(self.kappa**2 + step)
            if abs(step) < 1e-14:
                break
        self.beta, self.place = beta, cmath.log(self.kappa)
        self.correction = abs(self.place - start)

    def is_at_a_port(self, rtol: float) -> bool:
        """Whether it needs a wave that comes in by a port, or is a guide's own cut-off."""
        at_cutoff = np.abs(self.beta) ** 2 < rtol * self.pencil.cutoffs
        return bool((~is_physical(self.beta) | at_cutoff).any())

    @cached_property
    def norm(self) -> complex:
        """∫ (d(kε)/dk E · E − h · h)/2 ρ dρ dz with no conjugate, through the matched layer and along the ports."""
        return complex(self.rates @ self.forms)

    @cached_property
    def drift(self) -> float:
        """How fast ln κ moves as the matched layer is turned. A true resonance stays."""
        pencil, mesh = self.pencil, self.pencil.mesh
        if not (elements := np.flatnonzero(pencil.is_stretched)).size:
            return 0.0
        corners = mesh.shapes.corners + 1j * _TILT * mesh.shapes.corners.imag
        corners.flags.writeable = False
        forms = []
        for one in (mesh, mesh._replace(shapes=mesh.shapes._replace(corners=corners))):
            sample = Sample.within(one, pencil.problem.wavenumber, elements, extra=1)
            weights = np.array([1, -1, 1, 1, -1, 1]) * np.repeat([-self.factors[OUTER], 1], 3)
            forms.append(np.sum(sample.fields(pencil.order, self.coefficients) ** 2 @ weights * sample.measure))
        return float(abs((forms[1] - forms[0]) / (2 * _TILT * self.kappa**2 * self.norm)))

    @cached_property
    def roughness(self) -> float:
        """The share of ∫ |E|² in the elements' highest degrees, if a permittivity is negative.

        The face of such a metal has plasmons of any fineness, and the mesh gives it false ones at its own scale.
        """
        pencil, mesh = self.pencil, self.pencil.mesh
        if not (self.factors.real[mesh.region] < -np.abs(self.factors.imag[mesh.region])).any():
            return 0.0
        sample = Sample.within(mesh, pencil.problem.wavenumber, np.flatnonzero(~pencil.is_stretched))
        (_, xi, eta), degree = sample.points.T, sample.degree - 1
        weights = np.sqrt(triangle_rule(sample.degree + 2)[1])[:, None]
        smooth = np.linalg.qr(
            weights * np.transpose([xi**i * eta**j for i in range(degree) for j in range(degree - i)])
        )[0]
        field = sample.fields(pencil.order, self.coefficients)[..., :3] * weights
        whole, kept = (
            np.sum(np.abs(one) ** 2, axis=(1, 2)) @ sample.measure.real.sum(axis=1) for one in (field, smooth.T @ field)
        )
        return float(1 - kept / whole)

    @cached_property
    def reading(self) -> _Reading:
        """The field as a solution at the resonance's own wavelength, in the units of that."""
        own, mesh = self.pencil.problem, self.pencil.mesh
        problem = problem_of(own.body, own.wavelength / self.kappa.real, own)
        coefficients, ratio = self.coefficients.copy(), problem.wavenumber / own.wavenumber
        if not self.pencil.order:
            vectors = layout(mesh.resolution.degree).vectors
            coefficients[:, :vectors] *= ratio
            coefficients[:, vectors:] /= ratio
        state = State(Feed(problem, None), mesh, (Channel(self.pencil.order, 1.0, 0.0),), [coefficients])
        return _Reading(state, 1e-3)

    @cached_property
    def _stored(self) -> float:
        """A term's Im a × xᴴMx over this is its 1/q."""
        return float(self.kappa.real**2 * self._at_real[1].real @ self.squares)

    @cached_property
    def _at_real(self) -> tuple[Complexes, Complexes, Complexes]:
        return self.pencil.factors(self.kappa.real)

    @property
    def _watts(self) -> float:
        """Those of the `reading` that make 1/q equal 1."""
        problem, own = self.reading.problem, self.pencil.problem
        ratio = problem.wavenumber / own.wavenumber
        return math.pi / problem.impedance * self._stored * ratio

    @property
    def crossing(self) -> float:
        """Times 1/q, the nepers by which the field decays while a wave crosses the body."""
        scene = self.pencil.mesh.base.scene
        radius, low, high = scene.held
        return (1 + scene.wavenumbers[1] * math.hypot(2 * radius, high - low)) / 2

    @cached_property
    def losses(self) -> Floats:
        """1/q of each term, and last of the radiation.

        A high q is lost in the rounding of κ, and so is the power lost over the energy stored. The radiation is then
        that of the far field, which keeps its relative accuracy however faint it is. At a low q the energy of an open
        body has no limit, and each term has what 1/q would lose without it.
        """
        pencil, base = self.pencil, self.pencil.mesh.base
        total, (factors, _, beta) = max(-2 * self.kappa.imag / self.kappa.real, 0.0), self._at_real
        lossy = np.where(np.append(pencil.problem.perfect, beta.real < 1e-12 * beta.imag), 0, factors.imag)
        losses = lossy * self.squares / self._stored
        is_slow = total * self.crossing < SLOW_DECAY
        if base.is_closed or (is_slow and is_sealed(base.scene, pencil.order)):
            return np.append(losses if is_slow or not losses.any() else losses * total / losses.sum(), 0.0)
        if not is_slow:
            losses = np.maximum((lossy * self.forms / (self.kappa * self.norm)).real / self.kappa.real, 0)
        radiated = total - losses.sum()
        if is_slow or radiated < _FAINT * total:
            radiated = self.reading.sampled[2] / self._watts
        if not is_slow and losses.any():
            losses *= max(total - radiated, 0) / losses.sum()
        return np.append(losses, radiated)

    @property
    def loss(self) -> float:
        """1/q."""
        return float(self.losses.sum())

    @cached_property
    def wall_errors(self) -> Floats:
        """By region, the share of 1/q by which a surface impedance may be wrong."""
        if not (self.pencil.problem.solid & ~self.pencil.problem.perfect).any():
            return np.zeros(self.pencil.regions)
        self.reading.lost = self.loss * abs(self._watts) + 1e-300
        return wall_errors(self.reading)

    @property
    def material_error(self) -> float:
        """What the materials' curvature would add to ln κ."""
        pencil = self.pencil
        if not pencil.resonator.is_dispersive:
            return 0.0
        neglected = pencil.resonator.neglected(self.kappa) * np.where(pencil.problem.solid, 1j / self.kappa, 1)
        return float(abs(neglected @ self.forms[: pencil.regions] / (2 * self.norm)))
