"""A dipole off the axis, as a sum of ring currents of all the azimuthal orders that matter.

The known wave of an order is that harmonic of the dipole's own field. It is used only close around the ring.
"""

import math
from functools import lru_cache

import numpy as np

from fastray._core import Complexes, DesignError, Floats, gauss_legendre, stop_if_given_up
from fastray.body.mesh import Mesh, Scene
from fastray.body.sources._feed import Channel
from fastray.body.sources._incident import DipoleFeed, dipole_field, distance_to_outline

_MOST_ORDERS = 1000
# The orders left out hold this share of the tolerance. A mode that the dipole barely reaches may have a high q.
_LEFT_OUT, _OUT_OF_REACH = 0.03, 1e-12
_PANEL_NODES, _PANEL_PHASE, _VALUES_A_PASS = 12, 14.0, 100_000
_EVEN = np.array([True, False, True, False, True, False])


def _in_space(ring: complex, moment: Complexes, index: float, points: Complexes, phi: Floats) -> Complexes:
    """The field (ρ, φ, z) at points ρ + iz and their azimuths, of a dipole at the azimuth 0 of a ring."""
    cosine, sine = np.cos(phi), np.sin(phi)
    offset = np.broadcast_arrays(points.real - ring.real * cosine, ring.real * sine, points.imag - ring.imag)
    x, y, z = moment
    turned = np.stack([x * cosine + y * sine, y * cosine - x * sine, z + 0 * sine], axis=-1)
    return dipole_field(np.stack(offset, axis=-1), turned, index)


@lru_cache(maxsize=8)
def _harmonics(ring: complex, moment: tuple[complex, ...], index: float, places: bytes, orders: range) -> Complexes:
    """With the axes (order, point, component). The rule in φ is graded towards the dipole, and half of it is enough."""
    points, (nodes, weights) = np.frombuffer(places, np.complex128), gauss_legendre(_PANEL_NODES)
    width = max(float(np.min(np.abs(points - ring) / np.sqrt(points.real * ring.real + 1e-300), initial=1.0)), 1e-6)
    longest, edges = min(_PANEL_PHASE / (orders.stop + index * ring.real), 1.6), [0.0]
    while edges[-1] < math.pi:
        edges.append(min(edges[-1] + min(longest, max(width, 2 * edges[-1])), math.pi))
    phi = (np.array(edges[:-1])[:, None] + np.outer(np.diff(edges), nodes)).ravel()
    turns = np.exp(-1j * np.outer(orders, phi)) * np.outer(np.diff(edges), weights).ravel() / math.pi
    is_even, found = _EVEN ^ bool(moment[1]), np.empty((len(orders), points.size, 6), np.complex128)
    for some in np.array_split(np.arange(points.size), 1 + points.size * phi.size // _VALUES_A_PASS):
        stop_if_given_up()
        field = _in_space(ring, np.array(moment), index, points[some], phi[:, None]).reshape(phi.size, -1)
        even, odd = (
            (part @ field.view(np.float64)).view(np.complex128).reshape(len(orders), -1, 6)
            for part in (turns.real.copy(), turns.imag.copy())
        )
        found[:, some] = np.where(is_even, even, 1j * odd)
    return found


def _last_order(x: float, power: float) -> int:
    """The order from which J(x)² and its neighbours stay below a power."""
    from scipy.special import jv

    orders = np.arange(math.ceil(x), 2 * math.ceil(x) + 40)
    return int(orders[np.argmax(jv(orders, x) ** 2 < power)])


class OffAxisFeed(DipoleFeed):
    """The channels of kind 0 have the dipole's x and z, which are even in y, and those of kind 1 its y."""

    _last = 0

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        wavenumber, rho, waves = scene.wavenumbers[1], self.point.real, scene.wave_index
        widest = max([rho, *(one.bounds[0] * n for one, n in zip(scene.body.parts, waves[scene.parts], strict=True))])
        last = min(
            _last_order(wavenumber * waves.max() * rho, _OUT_OF_REACH),
            _last_order(wavenumber * widest, _LEFT_OUT * rtol / (1 + wavenumber * widest)) + 1,
        )
        for part, index in zip(scene.body.parts, scene.index[scene.parts].tolist(), strict=True):
            # A loss takes power from the near field, whose orders die away over the angle to it.
            gap, own = distance_to_outline(part, self.point, scene.tolerance), index**2 / self.permittivity
            quenching = max(2 * own.imag / (abs(own + 1) ** 2 + 1e-300), 0) / (wavenumber * self.index * gap) ** 3
            nepers = math.log(max(min(quenching, 1) / (_LEFT_OUT * rtol), 1))
            last = max(last, math.ceil((nepers + 2 * math.log1p(nepers / 2)) / (2 * math.log1p(gap / rho))))
        if last > _MOST_ORDERS:
            detail = f": {last:,}, and at most {_MOST_ORDERS:,} are solved. Check the length unit"
            raise DesignError(
                "the dipole is so far out, or so near a lossy part, that it needs too many orders", detail
            )
        self._last, (x, y, z) = last, self.source._unit.tolist()
        return tuple(
            Channel(order, 1.0, (-1) ** kind * bool(order), kind)
            for order in range(last + 1)
            for kind, is_driven in enumerate((x or z, y))
            if is_driven
        )

    def share(self, mesh: Mesh) -> Floats:
        base, near = mesh.base, np.zeros(len(mesh.points))
        point, size, _ = min(base.scene.marks, key=lambda mark: abs(mark.point - self.point))
        distances = np.abs(base.points - point)
        near[base.triangles[(distances[base.triangles] < 2 * size).any(axis=1)]] = 1
        return near * super().share(mesh)

    def known(self, channel: Channel, rho: Floats, z: Floats) -> Complexes:
        moment = self._strength * self.source._unit * ([0, 1, 0] if channel.kind else [1, 0, 1])
        points, wavenumber = (rho + 1j * z).ravel(), self.problem.wavenumber
        # Orders are found in blocks, which bound the memory.
        block = int(np.clip(2 ** math.floor(math.log2(4e5 / (points.size + 1))), 4, 128))
        orders = range(
            first := channel.order // block * block, max(min(first + block, self._last + 1), channel.order + 1)
        )
        found = _harmonics(wavenumber * self.point, tuple(moment.tolist()), self.index, points.tobytes(), orders)
        return found[channel.order - first].reshape(*rho.shape, 6)

    def whole(self, points: Complexes, phi: Floats) -> Complexes:
        """The sum of `known` over all orders, at points ρ + iz in the length unit and their azimuths."""
        wavenumber, moment = self.problem.wavenumber, self._strength * self.source._unit
        return _in_space(wavenumber * self.point, moment, self.index, wavenumber * points, phi)
