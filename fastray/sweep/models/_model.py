"""What the engine knows about a model."""

import errno
import math
from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from fastray._core import Shape

# "broadcast": arrays that broadcast together. "flat": 1-D arrays of one length. "scalar": one design a call.
Calling = Literal["broadcast", "flat", "scalar"]
Labels = tuple[Any, ...]

_MOST_LABELLED_VALUES = 2**14
_TRANSIENT = {
    getattr(errno, name)
    for name in (
        *("ENOSPC", "EDQUOT", "EROFS", "ENOMEM", "ENOBUFS", "EMFILE", "ENFILE", "ENOLCK"),
        *("ESTALE", "EIO", "EREMOTEIO", "EAGAIN", "EINTR", "EBUSY", "ETIMEDOUT", "EPIPE", "ENOTCONN"),
        *("ECONNRESET", "ECONNABORTED", "ECONNREFUSED", "ENETDOWN", "ENETRESET", "ENETUNREACH"),
        *("EHOSTDOWN", "EHOSTUNREACH"),
    )
    if hasattr(errno, name)
}
# A file that another process holds, and a network drive that has gone.
_TRANSIENT_ON_WINDOWS = (32, 33, 53, 59, 64, 121)


class Output(NamedTuple):
    """One result of a design. A `gaps` output is NaN by definition for some valid designs.

    A function that is given arrays may return a `constant` output once for all of their designs. One that it
    returns as a DataArray has `axes`, the names of its dimensions.
    """

    description: str = ""
    unit: str = ""
    dtype: str = "float64"
    shape: Shape = ()
    gaps: bool = False
    constant: bool = False
    axes: tuple[str, ...] = ()

    def over(self, labels: Mapping[str, Sized]) -> "Output":
        """This output with the shape that these labels give it."""
        shape = tuple(len(labels[axis]) for axis in self.axes)
        return self._replace(shape=shape) if shape else self

    def require_few(self, name: str, first_size: int) -> None:
        """Labels that differ from design to design would make the result grow as the square of the sweep."""
        if math.prod(self.shape) > max(_MOST_LABELLED_VALUES, 2 * first_size):
            raise MemoryError(
                f"the designs return {name} with over {math.prod(self.shape) - 1:,} different labels along "
                f"{' and '.join(self.axes)}: return it on common labels, or return its .values to stack it by position"
            )

    @property
    def fill(self) -> Any:
        """The value of a design that has none."""
        return {"f": np.nan, "c": complex(np.nan, np.nan), "b": False, "O": ""}[np.dtype(self.dtype).kind]


@dataclass(frozen=True)
class Model:
    """A function from keyword arguments to a mapping of results, and how to call it.

    A user's function has no `calling` and no `outputs` until it has been probed.
    """

    name: str
    function: Callable[..., Mapping[str, Any]]
    calling: Calling | None = None
    outputs: Mapping[str, Output] = field(default_factory=dict)
    # Parameters that the function takes one value of at a time, and those over which it shares its work.
    single: frozenset[str] = frozenset()
    shared: frozenset[str] = frozenset()
    # The fewest and the most designs in a chunk.
    chunk_range: tuple[int, int] = (1, 4096)
    # Whether its chunks hold Python's lock for so long that worker processes pay.
    for_workers: bool = False
    descriptions: Mapping[str, str] = field(default_factory=dict)
    # The labels along each axis of its own that a result has, in the order in which they were met, and their units.
    axes: Mapping[str, Labels] = field(default_factory=dict)
    axis_units: Mapping[str, str] = field(default_factory=dict)

    def widened(self, met: Mapping[str, Labels]) -> "Model":
        """The model with the labels that it lacked at the end of its axes, or itself if there are none."""
        axes = {name: tuple(dict.fromkeys((*labels, *met[name]))) for name, labels in self.axes.items()}
        if axes == self.axes:
            return self
        outputs = {name: output.over(axes) for name, output in self.outputs.items()}
        return replace(self, axes=axes, outputs=outputs)


def is_system_fault(error: BaseException) -> bool:
    """Whether an error, or what caused it, is the machine's rather than the design's."""
    causes: list[BaseException] = []
    cause: BaseException | None = error
    while cause is not None and cause not in causes:
        causes.append(cause)
        cause = cause.__cause__ or (None if cause.__suppress_context__ else cause.__context__)
    return isinstance(error, MemoryError) or any(
        isinstance(one, OSError) and (one.errno in _TRANSIENT or getattr(one, "winerror", 0) in _TRANSIENT_ON_WINDOWS)
        for one in causes
    )
