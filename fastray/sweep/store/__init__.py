"""Steps 4 and 5, store and export: a result in memory, in Zarr, in netCDF and in CSV.

Start at `_format.py`. `disk/` is imported only by those who need Zarr.
"""

from fastray.sweep.store._files import SUFFIXES, as_dataset, backup_for, replacement_note, write
from fastray.sweep.store._format import (
    FORMAT_VERSION,
    UNFINISHED,
    closing_attributes,
    output_names,
    reason_attributes,
    variables,
)
from fastray.sweep.store._memory import MemoryStore, total_bytes
from fastray.sweep.store._status import Reasons, Status, Tally, is_retryable

__all__ = [
    "FORMAT_VERSION",
    "SUFFIXES",
    "UNFINISHED",
    "MemoryStore",
    "Reasons",
    "Status",
    "Tally",
    "as_dataset",
    "backup_for",
    "closing_attributes",
    "is_retryable",
    "output_names",
    "reason_attributes",
    "replacement_note",
    "total_bytes",
    "variables",
    "write",
]
