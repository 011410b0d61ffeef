"""What the models of radiating bodies share: their results, and the way from arrays of numbers to bodies.

Each such model has a function `design`, from the wavelengths and one design's numbers to its body and its source.
"""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from fastray._core import Shape, checks
from fastray.body import Part, solve
from fastray.sweep.models.built_in._declaration import (
    INDEX,
    RTOL,
    WAVELENGTH,
    BuiltIn,
    Choices,
    Extended,
    Parameter,
    Result,
    one_of,
    points,
    taken,
)

Design = Callable[..., tuple[Any, Any]]

DIRECTION = {"theta": Parameter("angle", "polar angle", 0.0), "phi": Parameter("angle", "azimuth", 0.0)}
REFLECTOR = {"reflector_angle": Parameter("angle", "half-angle of the dish", None)}
PROFILE = {
    "profile": points("profile", ("z", "radius"), default=None),
    "curve": one_of("curve", ("straight", "smooth"), None),
}
LOSS_TANGENT = Parameter("number", "loss tangent", None)
WAVEGUIDE = {
    "radius": Parameter("length", "waveguide radius"),
    "throat": Parameter("length", "length of the empty waveguide", None),
    "wall": Parameter("length", "thickness of the metal", None),
    "metal": INDEX._replace(description="metal", default="PEC", conductor=True),
    "mode": Parameter("text", "mode", "TE11"),
}


def _decibels(ratio: Any) -> Any:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


def _of_pattern(description: str, name: str, unit: str = "1", usual: bool = True) -> Result:
    return Result(description, unit, attrgetter(f"pattern.{name}"), usual)


def _in_decibels(result: Result, unit: str = "dB", usual: bool = False) -> Result:
    return result._replace(unit=unit, getter=lambda one: _decibels(result.read(one, "")), usual=usual)


_GAIN = Result("gain", getter=lambda one: one.pattern.gain(one.theta, one.phi))
_SIDE_LOBE = Result("side-lobe level", getter=lambda one: one.pattern.side_lobe_level(one.phi))
_CROSS = _of_pattern("cross-polar level", "cross_polarization", usual=False)
PATTERN = {
    "gain_dbi": _in_decibels(_GAIN, "dBi", usual=True),
    "beamwidth": Result("half-power beamwidth", "rad", lambda one: one.pattern.beamwidth(one.phi)),
    "reflected_power": _of_pattern("reflected power", "reflected_power", "W"),
    "radiated_power": _of_pattern("radiated power", "radiated_power", "W"),
    "gain": _GAIN,
    "directivity": _of_pattern("directivity", "directivity"),
    "side_lobe_level": _SIDE_LOBE,
    "error": _of_pattern("estimated error", "error"),
    "absorbed_power": _of_pattern("absorbed power", "absorbed_power", "W"),
    "peak_gain": _of_pattern("peak gain", "peak_gain", usual=False),
    "peak_angle": _of_pattern("polar angle of the peak", "peak_angle", "rad", usual=False),
    "cross_polarization": _CROSS,
    "cross_polarization_db": _in_decibels(_CROSS),
    "side_lobe_db": _in_decibels(_SIDE_LOBE),
}
REFLECTION = {
    "s11_db": Result("|S11|", "dB", lambda one: _decibels(np.abs(one.s11) ** 2)),
    "s11": Result("S11", usual=False, dtype="complex128"),
}
FEED = {
    "aperture_efficiency": Result("aperture efficiency", getter=lambda one: one.aperture_efficiency(), usual=False),
    "phase_center": Result("z of the phase centre", "{L}", lambda one: one.phase_center(one.reflector_angle), False),
    "reflector_efficiency": Result(
        "aperture efficiency of the dish",
        getter=lambda one: one.reflector_efficiency(one.reflector_angle),
        needs=("reflector_angle",),
    ),
    "gaussicity": Result("share of the power in the best Gaussian beam", usual=False),
    "beam_waist": Result("waist of the best Gaussian beam", "{L}", attrgetter("_beam_waist"), False),
    "beam_z": Result("z of that waist", "{L}", attrgetter("_beam_z"), False),
}
FED = {"gain_dbi": PATTERN["gain_dbi"], **REFLECTION, **PATTERN, **FEED}


def full_wave_model(
    name: str,
    design: Design,
    parameters: Mapping[str, Parameter],
    results: Mapping[str, Result] = FED,
    either: Choices = (),
) -> BuiltIn:
    def solved(wavelength: Any, **given: Any) -> Extended:
        viewing, options = view_of(given), taken(given, "rtol")
        if callable(index := given.get("index")):
            # A wavelength that the material lacks is at fault, and not the design.
            index(wavelength)
        bodies, source = designs_of(design, checks.positive("wavelength", wavelength), given)
        return Extended(solve(bodies, wavelength, source, **options), **viewing)

    everything = {**parameters, "wavelength": WAVELENGTH, **DIRECTION, **REFLECTOR, "rtol": RTOL}
    single = ("rtol", *(name for name, one in parameters.items() if one.kind == "text"))
    # The wavelengths of one body are solved as a band.
    shared = ("wavelength", "theta", "phi", "reflector_angle")
    return BuiltIn(name, solved, everything, results, (2, 8), single, shared, either, for_workers=True)


def view_of(given: dict[str, Any]) -> dict[str, Any]:
    """Remove the arguments that only results take."""
    angles = {name: checks.finite(name, value) for name, value in taken(given, "theta", "phi").items()}
    return {**angles, "reflector_angle": given.pop("reflector_angle", None)}


def feed_from(radius: float, metal: Any, given: dict[str, Any]) -> Part:
    """A conical horn, or else the open waveguide, for the port at z = 0."""
    if ("aperture_radius" in given) != ("length" in given):
        raise ValueError("a horn needs both aperture_radius and length. With neither, the feed is the open waveguide")
    if "length" in given:
        return Part.horn(radius, given["aperture_radius"], given["length"], metal, **taken(given, "throat", "wall"))
    throat = checks.positive("throat", given.get("throat", 2 * checks.positive("radius", radius)))
    return Part.pipe(radius, throat.item(), metal, wall=given.get("wall"))


def profile_from(radius: Any, profile: list[Any] | None, curve: str | None) -> tuple[list[Any], bool]:
    """The points (z, radius) from (0, `radius`) on, and whether a spline joins them."""
    if profile is None:
        if curve is not None:
            raise ValueError("curve says how to join the points of a profile, but there is no profile")
        return [], False
    if any(isinstance(point, list) for point in profile):
        raise ValueError("profile must be one list of points: for a spline through them, set curve to 'smooth'")
    starts = np.all(profile[0][0] == 0) and np.allclose(profile[0][1], radius, 1e-9, 0)
    return [(0.0, radius), *profile[int(starts) :]], curve is not None and curve.strip().lower() == "smooth"


def with_loss(index: Any, loss_tangent: Any) -> Any:
    if loss_tangent is None:
        return index
    if callable(index) or np.iscomplexobj(index):
        raise ValueError("loss_tangent is given, but a material or a complex index has its own loss: keep one")
    loss = checks.non_negative("loss_tangent", loss_tangent)
    return index * np.sqrt(1 + (1j * loss if loss.any() else loss))


def _arrays(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list | tuple):
        for one in value.values() if isinstance(value, dict) else value:
            yield from _arrays(one)
    elif isinstance(value, np.ndarray):
        yield value


def _element(value: Any, shape: Shape, at: Shape) -> Any:
    if isinstance(value, dict):
        return {key: _element(one, shape, at) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_element(one, shape, at) for one in value)
    return np.broadcast_to(value, shape).item(at) if isinstance(value, np.ndarray) else value


def designs_of(design: Design, wavelength: Any, given: dict[str, Any]) -> tuple[Any, Any]:
    """An array of bodies, and one source, or one tuple of ports, whose numbers are arrays where they differ."""
    shape = np.broadcast_shapes(*(array.shape for array in _arrays(given)))
    bodies, sources, errors = np.empty(shape, dtype=object), [], {}
    for number, at in enumerate(np.ndindex(shape)):
        try:
            bodies[at], source = design(wavelength, **_element(given, shape, at))
            sources.append(source)
        except ValueError as error:
            errors[number] = error
    checks.refuse_designs(errors, shape)
    if isinstance(sources[0], tuple):
        return bodies, tuple(_stacked(each, shape) for each in zip(*sources, strict=True))
    return bodies, _stacked(sources, shape)


def _stacked(sources: Sequence[Any], shape: Shape) -> Any:
    columns = {field.name: [getattr(one, field.name) for one in sources] for field in dataclasses.fields(sources[0])}
    varied = {name: np.reshape(values, shape) for name, values in columns.items() if len(set(values)) > 1}
    return dataclasses.replace(sources[0], **varied)
