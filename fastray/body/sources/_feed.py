"""What the solver asks of every source."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats
from fastray.body.elements import layout
from fastray.body.mesh import OUTER, Mesh, Scene
from fastray.body.operator import Levels, Problem
from fastray.body.ports import GuideEnd, Terminal, seated
from fastray.rod.basis import Port
from fastray.rod.modes import Label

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

    # The planes of ports, which absorb what reaches them, with the source's first. Those of pipes are the `terminals`.
    planes: tuple[Terminal | GuideEnd, ...] = ()
    terminals: tuple[Terminal, ...] = ()
    guides: tuple[GuideEnd, ...] = ()
    # The port that sends, and whether all waves come in by ports.
    port: Port | None = None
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

    def seat(self, ports: Sequence[Port], lossy: bool = False) -> None:
        """A dielectric guide is `lossy` only where no power is counted, since it would absorb without end."""
        self.problem, self.planes = seated(self.problem, ports, lossy)
        self.terminals = tuple(one for one in self.planes if isinstance(one, Terminal))
        self.guides = tuple(one for one in self.planes if isinstance(one, GuideEnd))

    @classmethod
    def of(cls, problem: Problem, source: Any, receiver: Port | None) -> "Feed":
        if receiver is not None and receiver._is_guide:
            # The source may lie in that guide.
            problem = seated(problem, [receiver], lossy=False)[0]
        return cls(problem, source).received_by(receiver)

    def on(self, problem: Problem, source: Any = None) -> "Feed":
        """The same feed on another problem, or with a source that differs a little."""
        return self.of(problem, self.source if source is None else source, self.receiver)

    def received_by(self, receiver: Port | None) -> "Feed":
        if receiver is not None:
            self.receiver = receiver
            self.seat([receiver] if self.port is None else [self.port, receiver])
            self.planes[-1].require_travelling(receiver._label)
        return self

    def received_share(self, channel: Channel) -> complex:
        """The part of a channel that counts in the first plane's returning modes."""
        return 1.0 if self.port is not None else self.receiver_share(channel)

    def receiver_share(self, channel: Channel) -> complex:
        """The part of a channel that has the receiver's polarisation."""
        assert self.receiver is not None
        along, across = self.receiver._jones.tolist() if channel.order else (2**0.5, 0.0)
        return complex(HALF * (along * (channel.plus + channel.minus) + 1j * across * (channel.plus - channel.minus)))

    def sent(self, channel: Channel) -> tuple[Terminal | GuideEnd, Label] | None:
        """The plane and the mode by which a channel's wave comes in, if it does by a port."""
        return None if self.port is None else (self.planes[0], self.port._label)

    def incoming(self, mesh: Mesh, channel: Channel, terminal: Terminal) -> Complexes | None:
        """The amplitudes of E in the modes that a channel sends in by a terminal, if it does."""
        return None

    def inside(self, mesh: Mesh, channel: Channel, coefficients: Complexes) -> dict[int, Complexes]:
        """What `JointModes.inside` gives, by the number of each plane that has a bore."""
        return {
            self.planes.index(one): one.modes(mesh, channel.order).inside(
                coefficients, self.incoming(mesh, channel, one)
            )
            for one in self.terminals
            if one.joint
        }

    @property
    def error(self) -> float:
        """What its dielectric guides add to that of any mesh."""
        return sum(guide.error for guide in self.guides)

    @property
    def has_adjoint(self) -> bool:
        """Otherwise a gradient is found by differences."""
        return not self.guides or (self.port is not None and len(self.planes) == 1 and not self.problem.graded)

    @property
    def media(self) -> list[int]:
        """The regions whose index the source itself depends on."""
        layers = [region for guide in self.problem.guides for region in guide.regions]
        return [OUTER, *layers, *(terminal.region for terminal in self.terminals)]

    @property
    def scene(self) -> Scene:
        scene = self.problem.scene._replace(is_guided=self.is_guided)
        for plane in self.planes:
            scene = plane.added_to(scene)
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
