"""A built-in model's parameters: every name under which it takes them, which are required, and their defaults."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from fastray._core import naming, unknown
from fastray.sweep.inputs import LABELS, Column, Spelling, Spellings, numbers_in, pattern_of
from fastray.sweep.models.built_in import REQUIRED, BuiltIn, Parameter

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


def completed(model: BuiltIn, given: Sequence[Column], known: Spellings) -> list[Column]:
    named = _named(model, given, known)
    parameters = declared(model)
    roots = {
        argument: parameters[pattern_of(argument)].root for argument in named if pattern_of(argument) in parameters
    }
    present = {*roots.values(), *_given_by_na(model, named)}
    defaults = _defaults(f"the model {model.name}", model.parameters, model.either, present, "", known)
    for name, parameter in model.parameters.items():
        held = [argument for argument, root in roots.items() if root == name and argument != name]
        if parameter.kind == "family":
            defaults += _defaults_of_members(parameter, held, known)
        for argument in held:
            if parameter.kind == "terms":
                with naming(argument):
                    parameter.check(tuple(numbers_in(argument)))
            elif (
                (whole := argument.rsplit("_", 2)[0]) in known and known[whole].kind == "points" and whole not in named
            ):
                raise ValueError(f"{argument} is given, but {whole} is not")
    return [*given, *defaults]


def _named(model: BuiltIn, given: Sequence[Column], known: Spellings) -> dict[str, str]:
    """The name under which each argument is given."""
    named: dict[str, str] = {}
    for column in given:
        if column.name not in known:
            raise unknown(f"parameter of the model {model.name}:", str(column.name), known)
        if known[column.name].kind in ("family", "terms"):
            raise ValueError(f"{column.name} cannot be a column of a table: give each of its numbers a column")
        argument = known[column.name].argument or column.name
        if argument in named:
            both = "twice" if named[argument] == column.name else f"as well as {named[argument]}"
            raise ValueError(f"{column.name} is given {both}: keep one")
        named[argument] = column.name
    return named


def _given_by_na(model: BuiltIn, named: Collection[str]) -> set[str]:
    if not (takes_fibre_na(model) and "na" in named):
        return set()
    if ("index" in named) == ("outer_index" in named):
        raise ValueError("na needs either index or outer_index, and gives the other")
    return {"index", "outer_index"}


def _defaults(
    owner: str,
    parameters: Mapping[str, Parameter],
    either: Sequence[Sequence[str]],
    present: set[str],
    prefix: str,
    known: Spellings,
) -> list[Column]:
    for name, parameter in parameters.items():
        if parameter.default is REQUIRED and name not in present:
            ways = [spelling for spelling, one in known.items() if one.argument == name and not prefix]
            raise ValueError(f"{owner} needs {' or '.join(ways or [name])}")
    if either and present & set().union(*either) not in map(set, either):
        raise ValueError(f"{owner} needs exactly one of: {'; '.join(' and '.join(choice) for choice in either)}")
    missing = {name: one.default for name, one in parameters.items() if name not in present}
    return [Column(prefix + name, value) for name, value in missing.items() if value is not None]


def _defaults_of_members(family: Parameter, arguments: list[str], known: Spellings) -> Iterator[Column]:
    word, numbers = family.description, sorted({numbers_in(argument)[0] for argument in arguments})
    for expected, number in enumerate(numbers, 1):
        if number < expected:
            raise ValueError(f"there is no {word} {number}: they are numbered from 1")
        if number > expected:
            raise ValueError(f"{word} {number} is given, but {word} {expected} is not")
        prefix = f"{word}_{number}_"
        present = {argument.removeprefix(prefix) for argument in arguments if argument.startswith(prefix)}
        yield from _defaults(f"{word} {number}", family.members, family.either, present, prefix, known)
