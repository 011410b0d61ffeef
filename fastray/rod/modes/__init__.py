"""The modes of a rod with one step: their names, `roots/` and `numbers/`, and the `Mode` that every guide returns.

Start at `_solve.py`, which returns the record of `_mode.py`. Behind that stands a `ModeSolution`: `_step.py` for a rod.
"""

from fastray.rod.modes._cutoff import cutoff_v, cutoff_wavelength, guided_up_to
from fastray.rod.modes._geometry import Guide, Rod, guide_at
from fastray.rod.modes._integrals import NODES, WEIGHTS, Panels, divided, merged_panels, panels_across
from fastray.rod.modes._listing import candidate_labels, count_modes, solve_modes
from fastray.rod.modes._mode import Mode, mode_of, require_plain_mode
from fastray.rod.modes._names import EH, HE, LP, TE, TEM, TM, Label, parse_name
from fastray.rod.modes._solution import ModeSolution, transverse
from fastray.rod.modes._solve import mode_root, plain_mode, solve_mode
from fastray.rod.modes.numbers import Profile, Root, mode_profile, parts_at
from fastray.rod.modes.roots import check_v, cutoff, solve_one, solve_roots, u_bracket

__all__ = [
    "EH",
    "HE",
    "LP",
    "NODES",
    "TE",
    "TEM",
    "TM",
    "WEIGHTS",
    "Guide",
    "Label",
    "Mode",
    "ModeSolution",
    "Panels",
    "Profile",
    "Rod",
    "Root",
    "candidate_labels",
    "check_v",
    "count_modes",
    "cutoff",
    "cutoff_v",
    "cutoff_wavelength",
    "divided",
    "guide_at",
    "guided_up_to",
    "merged_panels",
    "mode_of",
    "mode_profile",
    "mode_root",
    "panels_across",
    "parse_name",
    "parts_at",
    "plain_mode",
    "require_plain_mode",
    "solve_mode",
    "solve_modes",
    "solve_one",
    "solve_roots",
    "transverse",
    "u_bracket",
]
