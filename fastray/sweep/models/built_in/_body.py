"""The model "body": any parts by their outlines, with a port, a plane wave, a Gaussian beam or a dipole."""

from typing import Any

from fastray._core import naming
from fastray._waves import GaussianBeam
from fastray.body import Body, Dipole, Part, PlaneWave, Port
from fastray.body.geometry import Sheet
from fastray.sweep.models.built_in._declaration import (
    INDEX,
    OUTER_INDEX,
    POLARIZATION,
    Parameter,
    Result,
    family,
    one_of,
    points,
    taken,
)
from fastray.sweep.models.built_in._full_wave import (
    FED,
    LOSS_TANGENT,
    PATTERN,
    REFLECTION,
    full_wave_model,
    with_loss,
)

# Each source, and its arguments by the names of the parameters. The first of those chooses it.
_SOURCES: dict[Any, dict[str, str]] = {
    Port: {"port_radius": "radius", "port_z": "z", "port_inner_radius": "inner_radius", "mode": "mode"},
    PlaneWave: {"incidence": "theta", "polarization": "polarization"},
    GaussianBeam: {"waist": "waist", "waist_z": "z", "polarization": "polarization"},
    Dipole: {"dipole_z": "z", "dipole_rho": "rho", "direction": "direction"},
}
PARTS = family(
    "part",
    {
        "outline": points("outline"),
        "index": INDEX._replace(conductor=True),
        "loss_tangent": LOSS_TANGENT,
        "thickness": Parameter("length", "thickness of the sheet", None),
        "coat_index": INDEX._replace(description="index of the coat", default=None),
        "coat_thickness": Parameter("length", "thickness of the coat", None),
    },
)
_OF_ONE_WATT = ("port_radius", "waist", "dipole_z")


def design(wavelength: Any, parts: list[dict[str, Any]], outer_index: Any, **given: Any) -> tuple[Body, Any]:
    kind, names = next((kind, names) for kind, names in _SOURCES.items() if next(iter(names)) in given)
    source = kind(**{names[name]: value for name, value in taken(given, *names).items()})
    if given:
        raise ValueError(f"{next(iter(given))} has no meaning for the source that {next(iter(names))} gives")
    return body_of(parts, outer_index), source


def body_of(parts: list[dict[str, Any]], outer_index: Any) -> Body:
    made = []
    for number, part in enumerate(parts, 1):
        with naming(f"part {number}"):
            made += _parts(f"part {number}", **part)
    return Body(made, outer_index)


def _parts(name: str, outline: Any, index: Any, **given: Any) -> list[Part]:
    index, coat = with_loss(index, given.get("loss_tangent")), taken(given, "coat_index", "coat_thickness")
    part = Sheet(outline, index, name, given["thickness"]) if "thickness" in given else Part(outline, index, name)
    if len(coat) == 1:
        raise ValueError("a coat needs both coat_index and coat_thickness")
    return part.coated(coat["coat_index"], coat["coat_thickness"]) if coat else [part]


def _area(description: str, usual: bool = True, **more: Any) -> Result:
    return Result(f"{description} cross-section", "{L}^2", usual=usual, needs=("incidence",), **more)


MODEL = full_wave_model(
    "body",
    design,
    {
        "parts": PARTS,
        "outer_index": OUTER_INDEX,
        "port_radius": Parameter("length", "port radius", None),
        "port_z": Parameter("length", "z of the port", None),
        "port_inner_radius": Parameter("length", "inner radius of the port", None),
        "mode": Parameter("text", "mode", None),
        "incidence": Parameter("angle", "angle of the plane wave from the axis", None),
        "waist": Parameter("length", "Gaussian waist", None),
        "waist_z": Parameter("length", "z of the waist", None),
        "polarization": POLARIZATION,
        "dipole_z": Parameter("length", "z of the dipole", None),
        "dipole_rho": Parameter("length", "distance of the dipole from the axis", None),
        "direction": one_of("direction", ("x", "y", "z"), None),
    },
    {
        **{
            name: result._replace(needs=result.needs or (("port_radius",) if name in REFLECTION else _OF_ONE_WATT))
            for name, result in FED.items()
            if name != "error"
        },
        **{f"{name}_cross_section": _area(name) for name in ("scattering", "absorption", "extinction", "radar")},
        "bistatic_cross_section": _area("bistatic", usual=False, getter=PATTERN["gain"].getter),
        "purcell_factor": Result("Purcell factor", needs=("dipole_z",)),
        "error": PATTERN["error"],
    },
    either=tuple((next(iter(names)),) for names in _SOURCES.values()),
)
