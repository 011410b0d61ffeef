"""What the solver asks of every source."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats
from fastray.body.elements import layout
from fastray.body.mesh import OUTER, Mesh, Scene
from fastray.body.operator import Levels, Problem
from fastray.body.ports import Terminal, seated
from fastray.rod.basis import Port

HALF = 0.5**0.5


class Channel(NamedTuple):
    """One solution F exp(i order φ). The field has `plus` times that, and `minus` times its mirror image in y = 0.

    The powers of a source's channels add. `kind` tells apart those of one order.
    """

    order: int
    plus: complex
    minus: complex
    kind: int = 0

    @property
    def weight(self) -> float:
        return abs(self.plus) ** 2 + abs(self.minus) ** 2


def linear_channel(order: int) -> Channel:
    """The channel whose E_ρ and E_z vary as cos nφ."""
    return Channel(order, HALF, HALF) if order else Channel(0, 1.0, 0.0)


class Drive(NamedTuple):
    """The load on each element's unknowns, and any coefficients that are given and not solved for."""

    loads: Complexes
    given: Complexes | float = 0.0


class Feed:
    """A source with no arrays, on a body at one wavelength.

    The field is the elements' solution plus `share` × `known`, where the share is linear in each parent triangle.
    """

    # The planes of ports, which absorb what reaches them, and whether all waves come in by those.
    terminals: tuple[Terminal, ...] = ()
    is_guided = False
    receiver: Port | None = None
    # The watts to which gains refer, or None where the source is scaled to give off 1 W.
    power: float | None = 1.0
    # Whether the known wave is part of the field far from the body.
    reaches_out = False
    # The name of the mode that it sends, if any.
    mode_name = ""
    # Whether it has been given to the surface-integral method.
    by_surfaces = False

    def __init__(self, problem: Problem, source: Any) -> None:
        self.problem, self.source = problem, source

    def seat(self, ports: Sequence[Port]) -> None:
        self.problem, self.terminals = seated(self.problem, ports)

    def on(self, problem: Problem, source: Any = None) -> "Feed":
        """The same feed on another problem, or with a source that differs a little."""
        feed = type(self)(problem, self.source if source is None else source)
        return feed.received_by(self.receiver)

    def received_by(self, receiver: Port | None) -> "Feed":
        if receiver is not None:
            self.receiver = receiver
            self.seat([receiver])
            self.terminals[0].require_travelling(receiver._label)
        return self

    def received_share(self, channel: Channel) -> complex:
        """The part of a channel that has the receiver's polarisation."""
        assert self.receiver is not None
        along, across = self.receiver._jones.tolist() if channel.order else (2**0.5, 0.0)
        return complex(HALF * (along * (channel.plus + channel.minus) + 1j * across * (channel.plus - channel.minus)))

    @property
    def media(self) -> list[int]:
        """The regions whose index the source itself depends on."""
        return [OUTER, *(terminal.region for terminal in self.terminals)]

    @property
    def scene(self) -> Scene:
        scene = self.problem.scene._replace(is_guided=self.is_guided)
        for terminal in self.terminals:
            scene = terminal.added_to(scene)
        return scene

    def levels(self, rtol: float, scene: Scene | None = None) -> Levels:
        scene = scene or self.scene
        return Levels(scene, self.problem.perfect, self.channels(scene, rtol), rtol)

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        raise NotImplementedError

    def drive(self, mesh: Mesh, channel: Channel) -> Drive:
        raise NotImplementedError

    def share(self, mesh: Mesh) -> Floats | None:
        return None

    def known(self, channel: Channel, rho: Floats, z: Floats) -> Complexes:
        raise NotImplementedError


def no_loads(mesh: Mesh) -> Complexes:
    return np.zeros((len(mesh.vertices), layout(mesh.resolution.degree).entity.size), dtype=np.complex128)


def crossed(gradient: np.ndarray, fields: Complexes) -> Complexes:
    """(i g × h, g × E) for a vector g with no φ part: the sources (s, m) of a field times a function of gradient g."""
    g_rho, g_z = gradient[..., :1], gradient[..., 2:]
    rho, phi, z = (fields[..., [3 + part, part]] * np.array([1j, 1]) for part in range(3))
    return np.stack([-g_z * phi, g_z * rho - g_rho * z, g_rho * phi], axis=-1).reshape(fields.shape)


def crossed_transposed(gradient: np.ndarray, weights: Complexes) -> Complexes:
    """The weights of the fields that have the same sum as `weights` times `crossed`."""
    return crossed(gradient, weights * np.repeat([-1j, 1j], 3))
