"""Step 2, bind: columns and a built-in model or a user's function become a `Job`.

Start at `_job.py`.
"""

from fastray.sweep.models._arguments import ANY_LENGTH_UNIT
from fastray.sweep.models._binding import argument_maker, columns_for, single_design
from fastray.sweep.models._fingerprint import changes
from fastray.sweep.models._job import Job, load_job, make_job
from fastray.sweep.models._model import Labels, Model, Output, is_system_fault
from fastray.sweep.models._own_function import agree, labels_along, probe, samples
from fastray.sweep.models._parameters import spellings

__all__ = [
    "ANY_LENGTH_UNIT",
    "Job",
    "Labels",
    "Model",
    "Output",
    "agree",
    "argument_maker",
    "changes",
    "columns_for",
    "is_system_fault",
    "labels_along",
    "load_job",
    "make_job",
    "probe",
    "samples",
    "single_design",
    "spellings",
]
