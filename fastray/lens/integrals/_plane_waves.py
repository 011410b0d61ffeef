"""The Richards-Wolf and Maslov integrals for round light in one medium: their waves, and the choice of nodes.

Each ray that leaves the lens stands for a plane wave. With a spherical wavefront that is the vector Debye integral of
Richards and Wolf (Proc. R. Soc. A 253, 358, 1959). Maslov's method gives each wave its own ray's phase as well.
"""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, read_only
from fastray.lens.integrals._probe_kernels import PROBES, SURVEYED, axial_peak, needed_nodes, probe
from fastray.lens.integrals._wave_table import (
    AXIAL,
    COSINE,
    E_PARTS,
    FOCUS,
    H_PARTS,
    PHASE,
    RHO,
    SINE,
    SIZE,
    TRANSVERSE,
    WaveMaker,
)
from fastray.lens.pupil import PupilField
from fastray.lens.spectrum import INTERPOLATION_SHARE, MAX_NODES
from fastray.lens.sums import Cones, Points, Region, Terms, expansion, sum_at_points, sum_directly, sum_on_grid

_FEWEST_CYCLES = 256
_GROWTH = 1.25
# Even zones, and then the rim. A Gauss rule needs a quarter of a node for each radian that the phase would turn.
_FRACTIONS = np.append((np.arange(SURVEYED) + 0.5) / SURVEYED, 1.0)
_SURVEY = read_only([0 * _FRACTIONS, _FRACTIONS, 0 * _FRACTIONS + 0.25])
# The peak is sought at each of these radii, in the focal plane of each of these zones of the survey.
_PEAK_RADII, _PEAK_ZONES = np.tile(np.linspace(0, 1, 8), 8), np.arange(1, SURVEYED, 2).repeat(8)


class PlaneWaves:
    """The cones of plane waves that leave about `nodes` zones, with the amplitude −ik g dρ of each."""

    def __init__(self, maker: WaveMaker, nodes: int) -> None:
        self.beam, self.nodes = maker.beam, nodes
        self.table = table = maker.table(self.beam.edges, self.beam.gauss_nodes(nodes))
        if not self.beam.is_uniform:
            amplitude = self.beam.amplitude(table[RHO])
            table[SIZE:] *= np.abs(amplitude)
            table[PHASE] += np.angle(amplitude)
        table.setflags(write=False)
        self._cones: dict[bool, tuple[Cones, Terms]] = {}

    def cones(self, magnetic: bool) -> tuple[Cones, Terms]:
        """What the kernels sum to give E or H."""
        if magnetic not in self._cones:
            (terms, mixes), table = expansion(self.beam.harmonics, magnetic), self.table
            parts = table[H_PARTS : H_PARTS + 3] * self.beam.admittance if magnetic else table[E_PARTS:H_PARTS]
            weights = read_only(mixes @ parts.swapaxes(0, 1))
            self._cones[magnetic] = Cones(table[TRANSVERSE], table[AXIAL], table[PHASE], weights), terms
        return self._cones[magnetic]


class Survey(NamedTuple):
    """A few zones across the pupil, from which the nodes are chosen. Each table has a row for each design."""

    maker: WaveMaker
    # The radius of each design's points, and their lowest and highest z.
    regions: Floats
    foci: Floats
    rim: Floats
    rim_wavenumber: Floats
    # The nodes that the region needs, and those that the peak does.
    nodes: Floats
    # The peak is sought within this many radians of the axis, as the rim's wave counts them.
    reach: float

    @classmethod
    def of(cls, beam: PupilField, aberrated: bool, region: Region) -> "Survey":
        maker, regions = WaveMaker.of(beam, aberrated), np.concatenate(region, axis=1)
        table, nodes = maker.table(beam.edges[:, :: beam.edges.shape[1] - 1], _SURVEY), np.empty((len(regions), 2))
        if beam.profile is not None:
            table[FOCUS, :, :-1] = beam.foci(_FRACTIONS[:-1], aberrated)
        on_axis = beam.is_centred and beam.profile is None
        reach = 0.0 if on_axis else 1.5 * (2 + max(abs(harmonic.order) for harmonic in beam.harmonics))
        needed_nodes(table, regions, reach, nodes)
        return cls(maker, regions, table[FOCUS], table[RHO, :, -1:], table[TRANSVERSE, :, -1:], nodes, reach)

    def rows(self, chosen: slice) -> "Survey":
        maker, *tables, reach = self
        return Survey._make([maker.rows(chosen), *(table[chosen] for table in tables), reach])


def diffracted_foci(beam: PupilField, aberrated: bool) -> Floats:
    """The lowest and highest z at which the axis is bright, also where no ray focuses, as behind a zone plate.

    The field on the axis is the Fourier transform of the waves' amplitude over cos θ. With no profile the rays'
    foci are all, and this has no columns.
    """
    if beam.profile is None:
        return np.empty((len(beam.k), 0))
    cycles = max(_FEWEST_CYCLES, beam.edges.shape[1])
    bins, ends = 8 * cycles, []
    for _, batch in beam.batches(32):
        waves = PlaneWaves(WaveMaker.of(batch, aberrated), bins).table
        drop = waves[SINE] ** 2 / (1 + waves[COSINE])
        reach, binned = np.ptp(drop, axis=1, keepdims=True), np.zeros((len(drop), 4 * bins), complex)
        places = np.rint((drop - drop.min(axis=1, keepdims=True)) / reach * bins).astype(int)
        np.add.at(binned, (np.arange(len(drop))[:, None], places), waves[SIZE] * np.exp(1j * waves[PHASE]))
        quarters = np.arange(-4 * cycles, 4 * cycles + 1)
        amplitude = np.abs(np.fft.fft(binned)[:, quarters])
        bright = amplitude >= 0.6 * amplitude.max(axis=1, keepdims=True)
        z = np.where(bright, math.pi / 2 * quarters / (batch.k * reach), np.nan)
        ends.append(np.stack([np.nanmin(z, axis=1), np.nanmax(z, axis=1)], axis=1))
    return np.concatenate([np.empty((0, 2)), *ends])


def _first_waves(maker: WaveMaker, least: float, rtol: float) -> PlaneWaves:
    """Those that will most likely meet `rtol` all over a region that needs at `least` so many nodes."""
    if least > MAX_NODES:
        raise ValueError(
            f"x, y and z are so far from the focus that they need over {MAX_NODES:,} nodes: check that they are in "
            "the wavelength's unit, or use method='rays'"
        )
    nodes = int(least + 0.3 * least ** (1 / 3) * -math.log(rtol) + 0.25 * -math.log(rtol))
    return PlaneWaves(maker, max(nodes, maker.beam.fewest_nodes))


def peak_field(survey: Survey, least: float, at_hand: PlaneWaves | None = None) -> Floats:
    """The largest |E| at a few likely places, for each design: no more than the true peak, and seldom much less."""
    fewest = survey.maker.beam.fewest_nodes
    if at_hand is None or at_hand.nodes < least + 2 * least ** (1 / 3) + fewest / 2:
        at_hand = PlaneWaves(survey.maker, min(int(1.5 * least) + fewest, MAX_NODES))
    if survey.reach:
        r, z = survey.reach * _PEAK_RADII / survey.rim_wavenumber, survey.foci[:, _PEAK_ZONES]
        parts = sum_directly(*at_hand.cones(False), r, 0 * r, z).view(np.float64)
        peak = np.sqrt(np.vecdot(parts, parts).max(axis=1))
    else:
        axial_peak(at_hand.table, survey.foci, peak := np.empty(len(survey.foci)))
    return np.asarray(np.maximum(peak, 1e-290))


def _converged_waves(
    survey: Survey, waves: PlaneWaves, least: float, rtol: float, peak: Floats
) -> tuple[PlaneWaves, Floats]:
    """From `_first_waves` to those that meet `rtol` if any can, and each design's error relative to its peak."""
    sums, error, rounding = np.zeros((peak.size, 6, PROBES)), np.empty(peak.size), 1e-15 * (1 + math.sqrt(least))
    most = min(40 * (least + waves.beam.fewest_nodes + 20), 4 * MAX_NODES)
    probe(waves.table, survey.regions, rounding, peak, sums, error)
    previous = math.inf
    while True:
        finer = PlaneWaves(survey.maker, int(_GROWTH * waves.nodes) + 2)
        worst = probe(finer.table, survey.regions, rounding, peak, sums, error)
        stalled = previous / 1.5 < worst < 1e-9 and finer.nodes > 3 * least + 100
        if worst <= rtol or stalled or finer.nodes > most:
            return waves, error
        waves, previous = finer, worst


class RoundSpectrum:
    """As `Spectrum`, for many designs of round light in one medium. `error` has a row for each."""

    def __init__(self, survey: Survey, rtol: float, region: Region) -> None:
        self._region, self._share = region, INTERPOLATION_SHARE * rtol
        rtol *= 1 - INTERPOLATION_SHARE
        least, least_for_peak = survey.nodes.max(axis=0).tolist()
        waves = _first_waves(survey.maker, least, rtol)
        self._peak = peak_field(survey, least_for_peak, waves)
        self._waves, self._quadrature_error = _converged_waves(survey, waves, least, rtol, self._peak)
        self.error = self._quadrature_error

    def field(self, x: Floats, y: Floats, z: Floats, magnetic: bool) -> Complexes:
        return sum_directly(*self._waves.cones(magnetic), x, y, z)

    def fill(self, points: Points, width: int, magnetic: bool, out: Complexes) -> None:
        allowance = self._share * self._peak[:, None] * (self._waves.beam.admittance if magnetic else 1.0)
        arguments = *self._waves.cones(magnetic), points, self._region, allowance
        if sum_on_grid(*arguments, width, out) if width else sum_at_points(*arguments, out):
            self.error = self._quadrature_error + self._share
