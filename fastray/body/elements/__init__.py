"""The finite elements: their basis, their matrices and the elimination of their unknowns. Start at `_basis.py`."""

from fastray.body.elements._assembly import Operator, factor_subtree
from fastray.body.elements._basis import layout, product_table, side_rule, triangle_rule
from fastray.body.elements._dissection import Tree, dissect
from fastray.body.elements._elimination import add_into, eliminate, padded, scratch_size, substitute
from fastray.body.elements._mass import Mass
from fastray.body.elements._products import product
from fastray.body.elements._sample import TESTED, Sample, SideSample, frames_at, locate

__all__ = [
    "TESTED",
    "Mass",
    "Operator",
    "Sample",
    "SideSample",
    "Tree",
    "add_into",
    "dissect",
    "eliminate",
    "factor_subtree",
    "frames_at",
    "layout",
    "locate",
    "padded",
    "product",
    "product_table",
    "scratch_size",
    "side_rule",
    "substitute",
    "triangle_rule",
]
