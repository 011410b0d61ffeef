"""The model "modes": one mode of a rod, and what enters it from a beam, a lens or another rod."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fastray._core import checks
from fastray._waves import GaussianBeam
from fastray.materials import index_at
from fastray.rod import Bend, Mode, Rod, cutoff_wavelength, solve_mode
from fastray.rod.modes import parse_name
from fastray.rod.overlap import coupling
from fastray.sweep.models.built_in._declaration import (
    INDEX,
    OUTER_INDEX,
    WAVELENGTH,
    BuiltIn,
    Extended,
    Parameter,
    Result,
    one_of,
    taken,
)

ROD = {
    "radius": Parameter("length", "rod radius"),
    "index": INDEX,
    "outer_index": OUTER_INDEX,
    "wavelength": WAVELENGTH,
}
MODE = Parameter("text", "mode", "HE11", parse_name)
_ANY_MODE = MODE._replace(check=partial(parse_name, scalar=True))
_LOSSY = "a lossy index"
# Of another rod that is spliced on. What is not given is that of the rod itself.
_SOURCE = {
    "source_radius": Parameter("length", "radius of the source rod", None),
    "source_index": Parameter("index", "index of the source rod", None),
    "source_outer_index": Parameter("index", "outer index of the source rod", None),
    "source_mode": _ANY_MODE._replace(description="mode of the source rod", default=None),
}
_COUPLING = {
    "beam_waist": Parameter("length", "waist of a Gaussian beam", None),
    "lens_na": Parameter("number", "numerical aperture of an aplanatic lens", None),
    "lens_fill": Parameter("number", "Gaussian waist over the radius of the lens's pupil", None),
    "focus_z": Parameter("length", "place of the focus, from the end of the rod", None),
    **_SOURCE,
    "offset": Parameter("length", "offset of the source", None),
    "tilt": Parameter("angle", "tilt of the source", None),
    "gap_index": Parameter("index", "index in front of the rod", None),
}
BEND = {
    "bend_radius": Parameter("length", "radius of the bend", None),
    "bend_polarization": one_of("bend_polarization", ("x", "y"), None),
    "stress_factor": Parameter("number", "optical radius of the bend over the true one", None),
}
_BENT: dict[str, Any] = {"needs": ("bend_radius",), "gaps": True}
BEND_RESULTS = {
    "loss_per_turn": Result("loss in one turn of the bend", "dB", **_BENT),
    "error": Result("relative error of the effective index", **_BENT),
    "loss_error": Result("relative error of the loss", **_BENT),
}
# A bend takes as long as ten thousand straight guides.
BEND_CHUNKS = {"bend_radius": (16, 128)}
# In wavelengths. The share that a lens couples does not depend on it.
_FOCAL_LENGTH = 1e8


def bent(guide: Any, bend_radius: Any = None, **others: Any) -> Any:
    """The guide, or its bend if there is a radius."""
    if bend_radius is not None:
        return Bend(guide, bend_radius, others.get("bend_polarization", "x"), others.get("stress_factor", 1.0))
    if others:
        raise ValueError(f"{' and '.join(others)} cannot go without bend_radius")
    return guide


def _solve(wavelength: Any, mode: str, loss_tangent: Any = 0.0, outer_loss_tangent: Any = 0.0, **rod: Any) -> Extended:
    source = taken(rod, *_COUPLING)
    bend = taken(rod, *BEND)
    found = solve_mode(bent(Rod(**rod), **bend), wavelength, mode)
    return Extended(found, losses=(loss_tangent, outer_loss_tangent), coupling=partial(_coupling, found, source))


def _rod(mode: Mode) -> Any:
    return getattr(mode.rod, "guide", mode.rod)


def _coupling(mode: Mode, source: dict[str, Any]) -> Any:
    given = dict(source)
    other: GaussianBeam | Mode
    offset, index = given.pop("offset", 0.0), given.pop("gap_index", None)
    if "lens_na" in given:
        kind, share = (
            "lens_na",
            partial(_from_lens, mode, offset, index, **taken(given, "lens_na", "lens_fill", "focus_z")),
        )
    else:
        if "beam_waist" in given:
            kind, other = "beam_waist", GaussianBeam(given.pop("beam_waist"), given.pop("focus_z", 0.0))
        else:
            rod = Rod(
                *(given.pop(f"source_{name}", getattr(_rod(mode), name)) for name in ("radius", "index", "outer_index"))
            )
            kind, other = "a source rod", solve_mode(rod, mode.wavelength, given.pop("source_mode", mode.name))
        share = partial(coupling, mode, other, offset, given.pop("tilt", 0.0), index=index)
    if given:
        raise ValueError(f"{' and '.join(given)} cannot go with {kind}: the light comes from a beam, a lens or a rod")
    return share()


def _from_lens(mode: Mode, offset: Any, index: Any, lens_na: Any, lens_fill: Any = None, focus_z: Any = 0.0) -> Any:
    from fastray.lens import AplanaticLens, Illumination, focal_coupling

    medium = 1.0 if index is None else index_at("gap_index", index, mode.wavelength)
    lens = AplanaticLens(lens_na, _FOCAL_LENGTH * mode.wavelength, medium)
    pupil = lens.focal_length * lens.na / lens.index
    light = None if lens_fill is None else Illumination(waist=checks.positive("lens_fill", lens_fill) * pupil)
    return focal_coupling(lens, mode, -offset, 0.0, -focus_z, illumination=light)


def _real(name: str) -> Callable[[Any], Any]:
    return lambda mode: np.real(getattr(mode, name))


MODEL = BuiltIn(
    "modes",
    _solve,
    {
        **ROD,
        "mode": _ANY_MODE,
        "loss_tangent": Parameter("number", "loss tangent", None),
        "outer_loss_tangent": Parameter("number", "outer loss tangent", None),
        **_COUPLING,
        **BEND,
    },
    {
        "n_eff": Result("effective index", getter=_real("n_eff"), gaps=True),
        "group_index": Result("group index", gaps=True),
        "power_fraction": Result("share of the power inside the rod", gaps=True),
        "attenuation": Result(
            "attenuation of the power",
            "1/{L}",
            lambda mode: mode.attenuation(*mode.losses),
            needs=("loss_tangent", "outer_loss_tangent", _LOSSY, "bend_radius"),
            gaps=True,
        ),
        "coupling": Result(
            "share of the source's power that enters the mode",
            getter=lambda mode: mode.coupling(),
            needs=tuple(_COUPLING),
            gaps=True,
        ),
        "beta": Result("propagation constant", "1/{L}", _real("beta"), gaps=True),
        "u": Result("u", getter=_real("u"), gaps=True),
        "w": Result("w", getter=_real("w"), gaps=True),
        "v": Result("V"),
        "guided": Result("guided", dtype="bool"),
        "cutoff_v": Result("cut-off V", usual=False),
        "cutoff_wavelength": Result(
            "cut-off wavelength", "{L}", lambda mode: cutoff_wavelength(_rod(mode), mode.name), usual=False, gaps=True
        ),
        "dispersion": Result("d(group index)/d(wavelength)", "1/{L}", usual=False, gaps=True),
        "effective_area": Result("effective area", "{L}^2", usual=False, gaps=True),
        "mode_field_diameter": Result("mode-field diameter", "{L}", usual=False, gaps=True),
        **BEND_RESULTS,
    },
    slow_chunks=BEND_CHUNKS,
    chunk_range=(2**17, 2**20),
    single=("mode", "source_mode"),
)
