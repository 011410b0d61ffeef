"""The status of each design, and their count."""

import builtins
import re
import threading
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

_VERBATIM_REASONS = 1000
_MAX_REASONS = 30_000
_NUMBER = re.compile(r"(?<![\w.])-?\d[\d.]*(?:e[-+]?\d+)?")


class Status(IntEnum):
    """The stored codes. Where several apply to a design, it gets the highest."""

    PENDING = -1
    OK = 0
    OUTSIDE_VALIDITY = 1
    NOT_CONVERGED = 2
    INVALID = 3
    FAILED = 4

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


def is_retryable(reason: str) -> bool:
    """Whether a design failed on input or output, as with a file that was not there yet, and is worth another try."""
    name, _, message = reason.partition(": ")
    kind = getattr(builtins, name, None)
    return (isinstance(kind, type) and issubclass(kind, OSError)) or message.startswith(("[Errno ", "[WinError "))


class Reasons:
    """Numbers the distinct reasons in the order in which they are met; 0 is no reason."""

    def __init__(self, texts: Sequence[str] = ("",)) -> None:
        self._codes = {text: code for code, text in enumerate(texts)}

    @property
    def texts(self) -> list[str]:
        return list(self._codes)

    def code(self, text: str) -> int:
        # Messages that quote a design's values are all distinct, and would make the table as large as the sweep.
        if text not in self._codes and len(self._codes) >= _VERBATIM_REASONS:
            text = _NUMBER.sub("#", text)
        if text not in self._codes and len(self._codes) >= _MAX_REASONS:
            text = "one of too many different reasons to list"
        return self._codes.setdefault(text, len(self._codes))


class Tally:
    """How many designs have each status and reason. Threads may add to it at once."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[Status, int]] = Counter()
        self._lock = threading.Lock()

    def add(self, status: NDArray[np.int8], reason: NDArray[np.int16]) -> None:
        found = {(Status.OK, 0): status.size}
        if np.count_nonzero(status):
            counts = np.bincount((8 * reason.astype(np.intp) + status).ravel())
            found = {(Status(pair % 8), pair // 8): int(counts[pair]) for pair in np.flatnonzero(counts).tolist()}
        with self._lock:
            self._counts.update(found)

    def attributes(self, reasons: Sequence[str]) -> dict[str, Any]:
        counts = {f"count_{status.name.lower()}": self.count(status) for status in Status if status != Status.PENDING}
        return {"summary": self.summary(reasons), **counts}

    def count(self, status: Status) -> int:
        return sum(count for (its_status, _), count in self._counts.items() if its_status == status)

    def summary(self, reasons: Sequence[str], most: int = 10) -> str:
        total = self._counts.total()
        parts = [f"{self.count(status):,} {status.words}" for status in Status if self.count(status)]
        lines = [f"{total:,} design{'s' * (total != 1)}: {', '.join(parts) or 'none computed'}"]
        flagged = sorted((-count, status, code) for (status, code), count in self._counts.items() if status)
        lines += [f"  {-count:,} {status.words}: {reasons[code]}" for count, status, code in flagged[:most]]
        if flagged[most:]:
            lines.append(
                f"  {-sum(row[0] for row in flagged[most:]):,} more, for {len(flagged) - most:,} other reasons"
            )
        return "\n".join(lines)
