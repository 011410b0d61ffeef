"""How a built-in model is declared.

`solve` gets lengths in the job's one unit and angles in radians. A number is an array if it is swept, unless it is
`single`. Text comes one value at a time. Besides:

| declared as | typed in a job file as | a swept number is named | `solve` gets |
| --- | --- | --- | --- |
| kind "index" | 1.5, "1.5+0.01i", "PTFE", "PEC" | | real or complex numbers, a function of the wavelength, or `PEC` |
| `family("layer", ...)` | [[layers]] tables | layer_2_radius | a list with a dict for each layer |
| `terms(...)` | zernike = {"2,-2" = 0.05} | zernike_2_m2 | {(2, -2): 0.05} |
| `points(...)` | [[0, 1], [2, 1]], or a CSV file's name | outline_2_z | a list of pairs, and of lists of pairs |

`fr.sweep` takes the same shapes as lists and dicts. A model with `radius`, `index` and `outer_index` also takes a
fibre's `na` in place of one of the two indices, and `solve` does not see it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from fastray._core import checks
from fastray.sweep.models._model import Output

REQUIRED: Any = object()
# Choices of which exactly one must be given. A choice is some parameters that go together.
Choices: TypeAlias = tuple[tuple[str, ...], ...]


class Parameter(NamedTuple):
    """An argument of `BuiltIn.solve`. A default of None leaves it out. `check` raises ValueError for a bad value."""

    kind: Literal["length", "angle", "index", "number", "text", "family", "terms", "points"]
    description: str
    default: Any = REQUIRED
    check: Callable[[Any], Any] = lambda value: None
    # Whether an index may be PEC.
    conductor: bool = False
    # Set by `family` and `points`.
    members: Mapping[str, "Parameter"] = {}
    either: Choices = ()


def family(item: str, members: Mapping[str, Parameter], either: Choices = (), default: Any = REQUIRED) -> Parameter:
    """One or more things called `item`, numbered from 1. Defaults and `either` hold for each, as for a model."""
    return Parameter("family", item, default, members=members, either=either)


def terms(description: str, check: Callable[[tuple[int, int]], Any] = lambda key: None) -> Parameter:
    """Optional lengths that are keyed by two integers. `check` raises ValueError for a bad key."""
    return Parameter("terms", description, None, check)


def points(description: str, coordinates: tuple[str, str] = ("rho", "z"), default: Any = REQUIRED) -> Parameter:
    """Pairs of lengths, also as a member of a family. A nested list of them, a curve, stays nested."""
    return Parameter("points", description, default, members={name: Parameter("length", name) for name in coordinates})


class Result(NamedTuple):
    """An output, which is the attribute of its name of what `BuiltIn.solve` returns unless it has a `getter`.

    "{L}" in `unit` stands for the length unit. A result that `needs` one of some parameters has to have it.
    Among those, "a lossy index" stands for any index that is complex or a material. `usual` may name such a parameter,
    with which alone the result is a usual one.
    """

    description: str
    unit: str = "1"
    getter: Callable[[Any], Any] | None = None
    usual: bool | str = True
    needs: tuple[str, ...] = ()
    gaps: bool = False
    dtype: str = "float64"
    shape: tuple[int, ...] = ()

    def output(self, length_unit: str) -> Output:
        return Output(self.description, self.unit.format(L=length_unit), self.dtype, self.shape, self.gaps)

    def is_available(self, arguments: set[str]) -> bool:
        return not self.needs or not arguments.isdisjoint(self.needs)

    def is_usual(self, arguments: set[str]) -> bool:
        return (self.usual is True or self.usual in arguments) and self.is_available(arguments)

    def read(self, solution: Any, name: str) -> Any:
        return self.getter(solution) if self.getter else getattr(solution, name)


@dataclass(frozen=True, eq=False)
class BuiltIn:
    """`Model` explains the fields that it has too. A family's name stands for all its members."""

    name: str
    solve: Callable[..., Any]
    parameters: Mapping[str, Parameter]
    results: Mapping[str, Result]
    chunk_range: tuple[int, int]
    single: tuple[str, ...] = ()
    shared: tuple[str, ...] = ()
    either: Choices = ()
    for_workers: bool = False
    # The `chunk_range` with a parameter that makes the model far slower.
    slow_chunks: Mapping[str, tuple[int, int]] = field(default_factory=dict)


class Extended:
    """A solution with further attributes: the arguments that only some of its results take."""

    def __init__(self, solution: Any, **arguments: Any) -> None:
        vars(self).update(arguments, _solution=solution)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._solution, name)


def one_of(name: str, options: tuple[str, ...], default: str | None) -> Parameter:
    return Parameter("text", name, default, lambda value: checks.choice(name, value, options))


def taken(given: dict[str, Any], *names: str) -> dict[str, Any]:
    """Remove these arguments from `given`. One that is missing keeps the default of the function that it is for."""
    return {name: given.pop(name) for name in names if name in given}


RTOL = Parameter("number", "tolerance", None)
WAVELENGTH = Parameter("length", "vacuum wavelength")
INDEX = Parameter("index", "refractive index")
OUTER_INDEX = Parameter("index", "outer refractive index", 1.0)
POLARIZATION = Parameter("text", "polarisation", None)
