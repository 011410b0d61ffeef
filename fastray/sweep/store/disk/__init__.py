"""The Zarr store of a sweep that can be taken up again, or extended.

Start at `_store.py`. `_array.py` is one variable's files, and `_reading.py` opens a store as a Dataset.
"""

from fastray.sweep.store.disk._extension import StoredResults, commit_extension, draft_of, recover_extension
from fastray.sweep.store.disk._lock import locked
from fastray.sweep.store.disk._matching import Match, matched
from fastray.sweep.store.disk._reading import dataset_of, open_store
from fastray.sweep.store.disk._store import ADVICE, Store, create, is_empty

__all__ = [
    "ADVICE",
    "Match",
    "Store",
    "StoredResults",
    "commit_extension",
    "create",
    "dataset_of",
    "draft_of",
    "is_empty",
    "locked",
    "matched",
    "open_store",
    "recover_extension",
]
