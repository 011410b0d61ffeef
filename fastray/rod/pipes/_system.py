"""A chain at one level of refinement, solved at any wavelengths."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, in_threads, thread_count
from fastray.rod.pipes._admittance import Blocks, Lines, Section, Spectrum, endless, perfect_admittances, weighted
from fastray.rod.pipes._chain import Chain, Pipes
from fastray.rod.pipes._elimination import Plan, eliminate
from fastray.rod.pipes._fronts import Links, packed, reduced

# How far poles are avoided. It differs between two levels, so that their difference shows its effect.
_GUARDS = 2e-9, 5e-9
_BYTES_A_TASK = 60e6
# The kernel takes so many sections in the time that LAPACK takes for one. It has no use for periodic runs.
_KERNEL_GAIN = 5
# A mode that decays by so many nepers on its way to a plane is not seen there.
_REACH = 25.0
_SAMPLES = 8


class Scattering(NamedTuple):
    """`absorbed` is the power lost for a unit wave into each port. `samples` are random sums of the field inside."""

    s: Complexes
    omitted: Floats
    absorbed: Floats
    samples: Complexes


def rows_of(pipes: Pipes, rows: np.ndarray) -> Pipes:
    return pipes._replace(wavenumber=pipes.wavenumber[rows], index=pipes.index[rows], impedance=pipes.impedance[rows])


class System:
    def __init__(self, chain: Chain, level: int) -> None:
        self.chain, self.level, self.modes = chain, level, chain.level(level)
        seen: dict[tuple[int, int], int] = {}
        inside = range(1, len(self.modes) - 1)
        self._alike = [seen.setdefault((chain.numbers[place], id(self.modes[place])), place) for place in inside]
        self.plan, self.ends = Plan(self._alike), (self.modes[0], self.modes[-1])
        self._end_overlaps = [modes.overlaps[0] if modes else np.zeros((0, 0)) for modes in self.ends]
        self.ports = [
            modes.find(labels) if modes and labels else (np.zeros(0, np.int64), np.zeros(0))
            for modes, labels in zip(self.ends, chain.ends, strict=True)
        ]

    def section(self, pipes: Pipes, place: int) -> Section | None:
        modes = self.modes[place]
        return Section(modes, pipes, self.chain.stretches[place], _GUARDS[self.level % 2]) if modes else None

    def _end_lines(self, pipes: Pipes) -> list[Lines]:
        closed = Lines(*np.zeros((2, pipes.wavenumber.size, 0), complex))
        return [endless(one, pipes, self.chain.stretches[-end]) if one else closed for end, one in enumerate(self.ends)]

    def fields(self, pipes: Pipes, everywhere: bool = False) -> tuple[list[Complexes], list[Lines]]:
        """On the apertures, for a unit wave into each port, and the lines of the two endless pipes."""
        nothing = np.zeros((pipes.wavenumber.size, 0, 0), complex)

        def blocks(place: int) -> Blocks:
            section = self.section(pipes, place)
            return section.blocks() if section else (nothing, nothing, nothing)

        lines, loads, drives = self._end_lines(pipes), [], list[np.ndarray]()
        for (_, admittance), overlaps, (places, signs) in zip(lines, self._end_overlaps, self.ports, strict=True):
            loads.append(weighted(overlaps, admittance, overlaps))
            drives.append(2 * (signs * np.sqrt(admittance[:, places]))[:, None] * overlaps[places].T)
        return eliminate(self.plan, blocks, loads, drives, everywhere), lines

    def scattering(self, pipes: Pipes, samples: bool = False) -> Scattering:
        distinct = {id(modes): modes for modes in self.modes if modes}.values()
        is_direct = not pipes.impedance.any() and (samples or len(self.modes) < _KERNEL_GAIN * self.plan.cost)
        most = max((modes.cutoffs.size for modes in distinct), default=0)
        if is_direct:
            held, solve = 100 * (self._links[1].cutoffs.size + most**2), partial(self._by_fronts, samples=samples)
        else:
            functions = np.mean([modes.overlaps[0].shape[1] for modes in distinct] or [0])
            held = int(16 * functions * (functions + len(self.chain.ends[0])) * (len(self.plan.links) + 8))
            held, solve = held + (400 if pipes.impedance.any() else 30) * most**2, partial(self._by_blocks)
        count = pipes.wavenumber.size
        tasks = -(-count // min(max(int(_BYTES_A_TASK / (held + 1)), 1), 128))
        tasks = min(-(-tasks // thread_count()) * thread_count(), count)
        parts = in_threads(lambda rows: solve(rows_of(pipes, rows)), np.array_split(np.arange(count), tasks))
        return Scattering(*map(np.concatenate, zip(*parts, strict=True)))

    def _by_blocks(self, pipes: Pipes) -> Scattering:
        fields, lines = self.fields(pipes)
        voltages = [overlaps @ field for overlaps, field in zip(self._end_overlaps, fields, strict=True)]
        return self._scattered(voltages, lines, fields[0][:, :0])

    @cached_property
    def _links(self) -> tuple[Links, Spectrum]:
        places = {place: number for number, place in enumerate(dict.fromkeys(self._alike), 1)}
        (first, last), nothing = self._end_overlaps, np.zeros((0, 0))
        inside = [(self.modes[place], self.chain.stretches[place]) for place in places]
        overlaps = [(modes.overlaps[0], modes.overlaps[1]) if modes else (nothing, nothing) for modes, _ in inside]
        order = [0, *map(places.__getitem__, self._alike), len(places) + 1]
        empty = Spectrum(np.zeros(0), np.zeros(0, bool), np.zeros(0), np.zeros(0, np.int64))
        spectra = zip(empty, *(Spectrum.of(modes, stretch) for modes, stretch in inside if modes), strict=True)
        links = packed(order, [(first[:, :0], first), *overlaps, (last, last[:, :0])])
        return links, Spectrum(*map(np.concatenate, spectra))

    @cached_property
    def _weights(self) -> Floats:
        """Each sample is about as large as the amplitudes on the apertures."""
        links, radius = self._links[0], np.max(self.chain.pipes.outer)
        shape = (_SAMPLES, links.order.size, links.sizes[:, 3].max())
        return np.random.default_rng(0).normal(0, np.sqrt(radius / links.order.size / _SAMPLES) / 2, shape)

    def _by_fronts(self, pipes: Pipes, samples: bool) -> Scattering:
        """Of the first plane's modes, only those are carried along that are named or that the first step can reach."""
        (links, spectrum), (first, last), lines = self._links, self._end_overlaps, self._end_lines(pipes)
        inside, ends = perfect_admittances(spectrum, pipes, _GUARDS[self.level % 2]), [one.admittance for one in lines]
        own, mutual = np.hstack([ends[0], inside[0], ends[1]]), np.hstack([0 * ends[0], inside[1], 0 * ends[1]])
        read = lines[0].decay.real.min(axis=0) * self.chain.clearance < _REACH
        read[self.ports[0][0]] = True
        weights = self._weights if samples else np.zeros((0, 1, 1))
        front, carried = reduced(links, own, mutual, first[read], weights), np.count_nonzero(read) + len(weights)

        drives = [2 * signs * np.sqrt(one[:, places]) for one, (places, signs) in zip(ends, self.ports, strict=True)]
        columns = front[..., (np.cumsum(read) - 1)[self.ports[0][0]]] * drives[0][:, None]
        currents = np.concatenate([columns[:, carried:], drives[1][:, None] * last[self.ports[1][0]].T], axis=-1)
        field = np.linalg.solve(front[:, carried:, carried:], currents)
        readings = front[:, :carried, carried:] @ field
        readings[..., : columns.shape[-1]] -= columns[:, :carried]
        voltages = np.zeros((len(front), read.size, field.shape[-1]), complex)
        voltages[:, read] = readings[:, : carried - len(weights)]
        return self._scattered([voltages, last @ field], lines, readings[:, carried - len(weights) :])

    def _scattered(self, voltages: list[Complexes], lines: list[Lines], samples: Complexes) -> Scattering:
        """From each mode's V in the two end planes."""
        count, start = voltages[0].shape[-1], 0
        s = np.zeros((len(samples), count, count), complex)
        omitted, absorbed = np.zeros((len(s), 2, count, 2)), np.zeros((len(s), count))
        for end, (places, signs) in enumerate(self.ports):
            (decay, admittance), own = lines[end], start + np.arange(places.size)
            total = np.sqrt(admittance)[..., None] * voltages[end]
            arriving = np.zeros(total.shape[1:])
            arriving[places, own] = signs
            leaving = total - arriving
            s[:, own], start = signs[:, None] * leaving[:, places], start + places.size
            turned = (admittance / np.abs(admittance))[..., None]
            absorbed += np.sum(total.conj() * (arriving - leaving) * turned, axis=1).real
            leaving[:, places] = 0
            travelling = -decay.imag > decay.real
            omitted[:, end] = np.sqrt(np.abs(leaving.mT) ** 2 @ np.stack([travelling, ~travelling], axis=-1))
        return Scattering(s, omitted, absorbed, samples)
