"""The feeds of ports: one that sends 1 W, and each of a network's in turn."""

import math
from collections.abc import Sequence

import numpy as np

from fastray._core import Complexes
from fastray.body.mesh import Mesh, Scene
from fastray.body.operator import Problem
from fastray.body.ports import Terminal
from fastray.body.sources._feed import HALF, Channel, Drive, Feed, linear_channel, no_loads
from fastray.rod.basis import Port
from fastray.rod.modes import Label


def _launched(mesh: Mesh, terminal: Terminal, label: Label, is_watt: bool) -> Drive:
    """A mode of 1 W, or else of the amplitude 1 in the norm with no conjugate."""
    modes, loads = terminal.modes(mesh, label.order), no_loads(mesh)
    weights, own = np.zeros(len(modes.names), np.complex128), modes.names.index(label)
    unit = (
        terminal.unit(modes.admittance)[own] if is_watt else network_units(terminal, modes.admittance, modes.signs)[own]
    )
    weights[own] = -2j * modes.admittance[own] / unit
    modes.add_load(weights, loads)
    return Drive(loads)


def network_units(terminal: Terminal, admittance: Complexes, signs: np.ndarray) -> Complexes:
    """As `Terminal.unit`, in the convention of a `Network`."""
    return np.asarray(signs * np.sqrt(math.pi * admittance / terminal.problem.impedance))


class PortFeed(Feed):
    is_guided = True

    def __init__(self, problem: Problem, source: Port) -> None:
        super().__init__(problem, source)
        self.seat([source])
        self.terminals[0].require_travelling(source._label)
        self.mode_name = source.mode

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        order, (along, across) = self.source._label.order, self.source._jones.tolist()
        return (
            Channel(order, HALF * (along - 1j * across), HALF * (along + 1j * across)) if order else linear_channel(0),
        )

    def drive(self, mesh: Mesh, channel: Channel) -> Drive:
        return _launched(mesh, self.terminals[0], self.source._label, is_watt=True)

    def received_share(self, channel: Channel) -> complex:
        return 1.0


class NetworkFeed(Feed):
    """`listed` has each distinct mode of the ports as (terminal, label). A channel's `kind` is its place there.

    `rows` is that place for each port. The channels are the modes whose fields are kept: the travelling ones, and all
    of a short list.
    """

    is_guided = True
    _FEW = 6

    def __init__(self, problem: Problem, source: Sequence[Port]) -> None:
        super().__init__(problem, source)
        self.seat(source)
        plane = {id(port): number for number, terminal in enumerate(self.terminals) for port in terminal.ports}
        places: dict[tuple[int, Label], int] = {}
        self.rows = [places.setdefault((plane[id(port)], port._label), len(places)) for port in source]
        self.listed = list(places)

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        terminals = [self.terminals[number] for number, _ in self.listed]
        ratios = [
            one.cutoff(label) / abs(scene.wavenumbers[1] * scene.index[one.region])
            for one, (_, label) in zip(terminals, self.listed, strict=True)
        ]
        kept = [kind for kind, ratio in enumerate(ratios) if ratio <= max(1, min(ratios)) or len(ratios) <= self._FEW]
        return tuple(sorted(map(self.channel, kept), key=lambda channel: channel.order))

    def channel(self, kind: int) -> Channel:
        return linear_channel(self.listed[kind][1].order)._replace(kind=kind)

    def drive(self, mesh: Mesh, channel: Channel) -> Drive:
        number, label = self.listed[channel.kind]
        return _launched(mesh, self.terminals[number], label, is_watt=False)
