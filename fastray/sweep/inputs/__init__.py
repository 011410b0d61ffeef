"""Step 1, read: job files, tables and Python values become columns of numbers with units.

Start at `_space.py` for what a column is, and `_job_file.py` for a file. `tables/` reads lists of designs.
"""

from fastray.sweep.inputs._flattening import flattened, points_unit, read_points
from fastray.sweep.inputs._goal import Limit
from fastray.sweep.inputs._indices import index_array, read_index, read_indices
from fastray.sweep.inputs._job_file import read_job_file
from fastray.sweep.inputs._outlines import read_outline, write_outline
from fastray.sweep.inputs._quantities import (
    EXAMPLES,
    convertible,
    dimension_of,
    exact_unit,
    factor,
    in_one_unit,
    quantity,
    stale_unit_error,
    unit_symbol,
)
from fastray.sweep.inputs._space import (
    DESIGN,
    MAX_CHUNK,
    Column,
    DesignSpace,
    Region,
    check_name,
    columns_of,
    region_shape,
    regions,
)
from fastray.sweep.inputs._spelling import LABELS, Spelling, Spellings, numbers_in, pattern_of

__all__ = [
    "DESIGN",
    "EXAMPLES",
    "LABELS",
    "MAX_CHUNK",
    "Column",
    "DesignSpace",
    "Limit",
    "Region",
    "Spelling",
    "Spellings",
    "check_name",
    "columns_of",
    "convertible",
    "dimension_of",
    "exact_unit",
    "factor",
    "flattened",
    "in_one_unit",
    "index_array",
    "numbers_in",
    "pattern_of",
    "points_unit",
    "quantity",
    "read_index",
    "read_indices",
    "read_job_file",
    "read_outline",
    "read_points",
    "region_shape",
    "regions",
    "stale_unit_error",
    "unit_symbol",
    "write_outline",
]
