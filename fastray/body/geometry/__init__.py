"""Parts and their outlines, and the one drawing that they make together.

Start at `_body.py`. The outlines of its usual parts are in `_feeds.py` and `_lenses.py`.
"""

from fastray.body.geometry._body import Body, Film, Part, Sheet
from fastray.body.geometry._crossings import as_pairs
from fastray.body.geometry._curves import Curve, Line, flattened, pieces_of, place
from fastray.body.geometry._drawing import VOID, Drawing, draw
from fastray.body.geometry._feeds import FLARES
from fastray.body.geometry._lenses import Hyperbola

__all__ = [
    "FLARES",
    "VOID",
    "Body",
    "Curve",
    "Drawing",
    "Film",
    "Hyperbola",
    "Line",
    "Part",
    "Sheet",
    "as_pairs",
    "draw",
    "flattened",
    "pieces_of",
    "place",
]
