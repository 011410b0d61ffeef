"""Every name under which a built-in model takes its parameters."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from fastray.sweep.inputs import LABELS, Spelling, Spellings
from fastray.sweep.models.built_in import BuiltIn, Parameter

FIBRE_NA = Parameter("number", "numerical aperture of the guide", None)


class Declared(NamedTuple):
    """A parameter, and the argument of `solve` that it is or goes into."""

    parameter: Parameter
    root: str


def takes_fibre_na(model: BuiltIn) -> bool:
    return {"radius", "index", "outer_index"} <= model.parameters.keys() and "na" not in model.parameters


@cache
def declared(model: BuiltIn) -> dict[str, Declared]:
    """The parameters and all that they hold, in order, with # for each number in a name."""
    found = {
        pattern: Declared(one, name)
        for name, parameter in model.parameters.items()
        for pattern, one in _with_members(name, parameter)
    }
    return found | ({"na": Declared(FIBRE_NA, "na")} if takes_fibre_na(model) else {})


def _with_members(name: str, parameter: Parameter) -> Iterator[tuple[str, Parameter]]:
    yield name, parameter
    if parameter.kind == "terms":
        yield f"{name}_#_#", Parameter("length", f"{parameter.description} (#, #)")
    whole = parameter.description
    for key, member in parameter.members.items():
        if parameter.kind == "family":
            part = member._replace(description=f"{member.description} of {whole} #")
            yield from _with_members(f"{whole}_#_{key}", part)
        else:
            yield f"{name}_#_{key}", member._replace(description=f"{whole}, {key} of point #")


def spellings(model: BuiltIn) -> Spellings:
    parameters = {name: one.parameter for name, one in declared(model).items()}
    found: dict[str, Spelling] = {}
    for name, parameter in parameters.items():
        found[name] = own = Spelling(name, parameter.kind, parameter.description, parts=tuple(parameter.members))
        found |= {other: one for other, one in _other_ways(name, own) if other not in parameters}
    return Spellings(found | {label: Spelling("", "text", "") for label in LABELS if label not in found})


def _other_ways(name: str, own: Spelling) -> Iterator[tuple[str, Spelling]]:
    for word, other, scale in (("radius", "diameter", 0.5), ("diameter", "radius", 2.0)):
        if name.endswith(word):
            yield name.replace(word, other), own._replace(description=own.description.replace(word, other), scale=scale)
    if name.endswith("index"):
        description = own.description.replace("refractive index", "relative permittivity")
        yield name.replace("index", "permittivity"), own._replace(description=description, power=0.5)
    if name == "wavelength":
        yield "frequency", Spelling(name, "frequency", "frequency", power=-1.0)
