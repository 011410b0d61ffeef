"""Far fields and guided modes beside endless dielectric guides, by reaction with the shell's currents.

There are two routes. Upwards, the shell is closed above and runs down, and its currents radiate beside the upper guide,
continued both ways, or in free space if there is none. Downwards it is the reverse. Each side runs away from the
observer, into the matched layer, which makes its integral converge.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from fastray._core import Complexes, Floats, gauss_legendre
from fastray._waves import circular, layered_waves, outgoing_ratios, rod_wave, standing
from fastray.body.ports import BACKWARDS, GuideEnd
from fastray.body.results._outgoing import Look, Outgoing, Route, _at_radii, _batches, _free_waves, _route
from fastray.body.results._shell import Shell, Strip, to_circular
from fastray.body.sources import BeamFeed, PlaneFeed, State, crossed
from fastray.rod import Mode

# Both routes hold where |cos θ| is below this. One fades into the other, so that the pattern has no step.
_OVERLAP = 0.05
# The nodes of a radial panel, and the most radians across it.
_NODES, _PANEL = 12, 6.0
# A mode ends after so many nepers. A wave that oscillates is faded out within so many radians.
_NEPERS, _FADING = 25.0, 600.0
_VALUES_A_BATCH = 200_000


def across(guide: GuideEnd, end: float, rate: float, start: float = 0.0) -> tuple[Floats, Floats]:
    """Radii, and weights for ∫ f ρ dρ, where f has the guide's modes and turns by `rate` radians a unit outside it."""
    edges, densest = [start], float(np.abs(guide.layers.indices).max())
    walls = guide.problem.wavenumber * guide.layers.radii
    for low, high in pairwise([0.0, *walls]) if not start else ():
        edges += np.linspace(low, high, 1 + math.ceil((high - low) * (densest + rate) / _PANEL))[1:].tolist()
    while edges[-1] < end:
        # Panels that double follow a tail of any steepness.
        step = min(edges[-1], edges[-1] - guide.radius + _PANEL / densest, _PANEL / (rate + 1e-300))
        edges.append(min(edges[-1] + step, end))
    (nodes, weights), widths = gauss_legendre(_NODES), np.diff(edges)[:, None]
    rho = np.array(edges[:-1])[:, None] + widths * nodes
    return rho.ravel(), (rho * widths * weights).ravel()


def _rod_waves(order: int, radius: float, permittivity: float, sine: Floats, cosine: Floats, rho: Floats) -> Complexes:
    wave, inside = rod_wave(order, radius, permittivity, sine, cosine), rho < radius
    waves, outer = np.empty((sine.size, 2, rho.size, 6), dtype=np.complex128), rho[~inside]
    waves[:, :, inside] = _at_radii(wave.inside, standing(order, np.outer(wave.kappa, rho[inside])))
    ratios = outgoing_ratios(order, sine[:, None] * radius, np.outer(sine, outer))
    waves[:, :, ~inside] = _at_radii(wave.scattered, ratios) + _free_waves(order, sine, cosine, outer)
    return waves


def _guide_waves(order: int, guide: GuideEnd, accuracy: float, sine: Floats, cosine: Floats, rho: Floats) -> Complexes:
    """A graded guide's steps shrink with the mesh's `accuracy`, so their error shows in the change between meshes."""
    layers, wavenumber = guide.layers, guide.problem.wavenumber
    radii, steps = layers.staircase(wavenumber, accuracy)
    if radii.size == 1 and steps[0].real > 1:
        return _rod_waves(order, guide.radius, steps[0].real, sine, cosine, rho)
    waves = layered_waves(order, wavenumber * radii, steps, sine, cosine, rho)
    if any(layers.graded):
        # ε E_ρ is smooth, so the profile's own ε takes the steps out of E_ρ.
        inside, change = rho < guide.radius, np.zeros(rho.size, np.complex128)
        own = rho[inside] / wavenumber
        change[inside] = steps[np.searchsorted(radii, own)] / layers.permittivity(own) - 1
        waves[..., 0:3:2] += (change * (waves[..., 0] + waves[..., 2]) / 2)[..., None]
    return waves


def _route_of(guide: GuideEnd) -> int:
    return int(guide.sense > 0)


class RodOutgoing(Outgoing):
    """One channel's currents beside one or two guides. Over a ground plane, the route upwards is the only one."""

    def strips(self, shell: Shell) -> list[list[Strip]]:
        upwards = shell.strips(bottom=False, top=True)
        return [upwards] if self.ground is not None else [upwards, shell.strips(bottom=True, top=False)]

    def _routes(self, state: State, shell: Shell, fields: Complexes) -> list[Route]:
        self.feed, self.accuracy, strips = state.feed, state.mesh.resolution.accuracy, self.strips(shell)
        self.box, self.ring = (shell.wavenumber * np.array(one) for one in (shell.box, shell.ring))
        self.guides = {_route_of(guide): guide for guide in self.feed.guides}
        sent, each = self.feed.sent(self.channel), [fields] * len(strips)
        self.sender = guide = sent[0] if sent and isinstance(sent[0], GuideEnd) else None
        if sent and guide:
            self.mode, self.sheet = guide.modes(self.order)[str(sent[1])], shell.wavenumber * guide.sheet(state.mesh)
            # The arriving mode's currents on the side, per unit of height, are those at the sheet.
            rho, sample, own = strips[0][0].rho, shell.sample, _route_of(guide)
            heights = np.concatenate([np.full(rho.size, self.sheet + 0j), sample.z.ravel()])
            both = guide.launched(self.mode, self.sheet, np.append(rho, sample.rho.real), heights)
            arriving, launched = both[: rho.size], both[rho.size :].reshape(fields.shape)
            self.arriving = to_circular(crossed(np.outer(rho * gauss_legendre(rho.size)[1], [1, 0, 0]), arriving))
            behind = (guide.sense * (sample.z.real - self.sheet) < 0)[..., None]
            each[own], each[1 - own] = fields - launched, fields - behind * launched
        routes = list(map(_route, strips, each))
        if self.beam is not None:
            # Its reaction with a free wave is its own far field, and this gives that with what the guide scatters.
            # Of a very wide beam each mesh takes more, so that what is left out shows in their change.
            widest = 2 * self.ring[0] - _FADING / 4 * math.log(self.accuracy)
            routes.append(self._known(self.guides[0], min(self._beam_reach(), widest), 2.0))
        return routes

    def __getstate__(self) -> dict[str, Any]:
        """A pattern needs no body, whose materials may be unpicklable functions. The modes are read by now."""
        guides = {route: guide.detached() for route, guide in self.guides.items()}
        return vars(self) | {"feed": None, "guides": guides, "sender": self.sender and guides[_route_of(self.sender)]}

    def looks(self, theta: Floats) -> Iterator[Look]:
        ramp = np.clip(0.5 + np.cos(theta) / (2 * _OVERLAP), 0, 1)
        upwards = ramp**2 * (3 - 2 * ramp) if self.ground is None else 1.0 * (theta <= math.pi / 2)
        free = partial(_free_waves, self.order)
        for route, share in enumerate([upwards, 1 - upwards] if self.ground is None else [upwards]):
            waves = free
            if guide := self.guides.get(route):
                waves = partial(_guide_waves, self.order, guide, self.accuracy)
                # Along a guide the far field is zero, though it gets there only as 1/ln θ.
                share = share * (theta < math.pi if route else theta > 0)
            for angles in _batches(share > 0):
                sine, cosine = np.sin(theta[angles]), np.cos(theta[angles])
                yield self._look(route, waves, angles, sine, cosine, share[angles, None])
                if self.ground is not None:
                    yield self._look(
                        0, waves, angles, sine, -cosine, np.outer(np.exp(-2j * self.ground * cosine), [1, -1])
                    )
            if self.beam is not None and not route:
                for angles in _batches(share > 0, 1 + _VALUES_A_BATCH // self.routes[2].rho.size):
                    sine, cosine = np.sin(theta[angles]), np.cos(theta[angles])
                    look = self._look(2, waves, angles, sine, cosine, share[angles, None])
                    yield look._replace(
                        waves=look.waves - self._look(2, free, angles, sine, cosine, share[angles, None]).waves
                    )

    def __call__(self, theta: Floats) -> Complexes:
        field = super().__call__(theta)
        if self.beam is not None:
            field[theta == 0] = 0
        return field

    def _spectrum(self, look: Look, theta: Floats) -> Complexes:
        spectrum = super()._spectrum(look, theta)
        if (guide := self.sender) and look.route != _route_of(guide):
            # β ∓ cos θ, which for a weakly guided mode is far below the rounding of either.
            turn = np.sin(theta / 2) if guide.sense > 0 else np.cos(theta / 2)
            slip = 2 * turn**2 + guide.decay(self.mode) ** 2 / (guide.beta(self.mode) + 1)
            tail = np.exp(1j * look.gamma * self.sheet) / (1j * slip)
            spectrum[:, : len(self.arriving)] += tail[:, None, None] * self.arriving
        return spectrum

    def returning(self, guide: GuideEnd, mode: Mode, route: Route | None = None) -> Look:
        """The look whose one value is a mode's amplitude in √W, in the guide's plane."""
        gamma = guide.sense * guide.beta(mode)
        profile = guide.profile(mode, (route or self.routes[_route_of(guide)]).rho)
        factor = 0.5j * math.pi / guide.problem.impedance * np.exp(-1j * gamma * guide.end)
        if not guide.is_signed:
            # The mirror image of a mode is its conjugate, but for this phase.
            transverse = (profile[:, :2] * [1, 1j]).ravel()
            factor /= np.exp(2j * np.angle(transverse[np.abs(transverse).argmax()]))
        waves = factor * circular(profile.reshape(-1, 2, 3)).reshape(1, 1, -1, 6)
        return Look(_route_of(guide), np.zeros(1, dtype=np.int64), np.array([gamma]), waves)

    def amplitudes(self, guide: GuideEnd) -> Complexes:
        """Those of all the modes of this order that leave by a guide."""
        modes, routes = list(guide.modes(self.order).values()), [self.routes[_route_of(guide)]]
        if self.sender and self.sender is not guide:
            routes.append(self._tail(self.sender))
        if isinstance(self.feed, PlaneFeed | BeamFeed) and modes:
            if isinstance(self.feed, BeamFeed):
                reach, rate = self._beam_reach(), min(1.0, 5 * self.feed.width)
            else:
                rate = abs(math.sin(self.feed.source.theta))
                reach = 2 * self.ring[0] + _FADING / (rate + 1e-300)
            slowest = max(min(guide.decay(mode) for mode in modes), 1e-100)
            routes.append(self._known(guide, min(reach, 2 * (guide.radius + _NEPERS / slowest)), rate))
        route, found = Route([grid for one in routes for grid in one.grids]), np.zeros(len(modes), np.complex128)
        for number, mode in enumerate(modes):
            look = self.returning(guide, mode, route)
            found[number] = np.sum(look.waves[0] * route.spectrum(look.gamma))
            if self.ground is not None:
                # In circular components, the mirror image of a mode reverses E_z and the transverse h.
                image = look.waves[0] * BACKWARDS[[0, 2, 1, 3, 5, 4]] * np.exp(2j * look.gamma * self.ground)
                found[number] -= np.sum(image * route.spectrum(-look.gamma))
        return found

    def _tail(self, sender: GuideEnd) -> Route:
        """For a guided mode, the arriving one's currents on the endless side equal these, across the sheet's plane."""
        inner, outer = self.box[0], self.ring[0]
        end = outer + _NEPERS / sender.decay(self.mode).real
        parts = across(sender, outer, 0.0, inner), across(sender, end, 0.0, outer)
        rho, weights = map(np.concatenate, zip(*parts, strict=True))
        slope = np.outer(sender.sense * weights * np.minimum((rho - inner) / (outer - inner), 1), [0, 0, 1])
        arriving = sender.launched(self.mode, self.sheet, rho, np.full(rho.size, self.sheet + 0j))
        return Route([(rho, np.array([self.sheet + 0j]), to_circular(crossed(slope, arriving))[None])])

    def _beam_reach(self) -> float:
        """Twice the radius that holds the beam where it leaves the box. `BeamFeed.error` counts a tight one's tails."""
        assert self.beam is not None
        width, waist = self.beam.width, self.beam.problem.wavenumber * float(self.beam.source.z)
        spread = np.abs(np.array([self.box[2], self.ring[2]]) - waist).max() * math.tan(
            math.asin(min(3.5 * width, 0.98))
        )
        return float(2 * (self.ring[0] + math.hypot(8 / width, spread + _PANEL)))

    def _known(self, guide: GuideEnd, reach: float, rate: float) -> Route:
        """The currents of the source's own wave across the whole of the shell's end, which fade out before `reach`."""
        from scipy.special import erfc

        (rho, weights), (nodes, shares) = across(guide, reach, rate), gauss_legendre(_NODES // 2)
        start, end = (one[1 if guide.sense > 0 else 2] for one in (self.box, self.ring))
        weights = -guide.sense * weights * erfc(18 * (rho / reach - 0.75)) / 2
        z = start + (end - start) * nodes
        known = self.feed.known(self.channel, *np.broadcast_arrays(rho, z[:, None]))
        return Route([(rho, z + 0j, to_circular(crossed(np.outer(shares, weights)[..., None] * [0, 0, 1], known)))])
