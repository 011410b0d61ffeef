"""The refractiveindex.info database, which the package `refractiveindex` carries.

The package searches it and evaluates its formulas. It offers neither an entry's rows nor its references, so those are
read from the entry's file.
"""

import html
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastray._core import Floats
from fastray.materials._band import Band
from fastray.materials._curves import Curve, Table


def entry_of(page: Any) -> str:
    return f"{page.shelf}/{page.book}/{page.page}"


def matching_pages(words: str | None = None) -> list[Any]:
    import refractiveindex

    return list(refractiveindex.search(words))


@cache
def pages() -> dict[str, Any]:
    """The package's record of each entry, by shelf/book/page."""
    return {entry_of(page): page for page in matching_pages()}


@cache
def _files(database: Path) -> dict[str, Path]:
    catalogue, place = (database / "catalog-nk.yml").read_text(encoding="utf-8"), {}
    files: dict[str, Path] = {}
    for key, value in re.findall(r"""^[ -]*(SHELF|BOOK|PAGE|data): *["']?(.*?)["']? *$""", catalogue, re.MULTILINE):
        place[key] = value
        if key == "data":
            files.setdefault("{SHELF}/{BOOK}/{PAGE}".format(**place), database / "data" / value)
    return files


def _file(page: Any) -> Path:
    listed = _files(page.db_path)[entry_of(page)]
    # The catalogue gives a few pages the file of that name in another book.
    own = page.db_path / "data" / "main" / page.book / "nk" / listed.name
    misfiled = page.shelf == "main" and f"main/{listed.parent.parent.name}/{page.page}" in pages()
    return own if misfiled and own.is_file() else listed


@cache
def _evaluator(entry: str) -> Any:
    try:
        with np.errstate(all="ignore"):
            return pages()[entry].material()
    except IndexError:
        raise ValueError(f"the formula of the entry {entry} is incomplete: choose another") from None


@dataclass(frozen=True)
class _Formula:
    entry: str

    @np.errstate(all="ignore")
    def __call__(self, wavelength: Floats) -> NDArray[Any]:
        # Formula 4 writes an unused term as 0 λ⁰/(λ² − 0⁰), which is 0/0 at exactly 1 µm.
        formula = _evaluator(self.entry).get_refractive_index
        index = np.asarray(formula(wavelength, unit="um") + 0 * wavelength)
        undefined = np.isnan(index) & (wavelength == 1)
        return np.where(undefined, formula(np.nextafter(1, 2), unit="um"), index) if undefined.any() else index


@cache
def read_entry(entry: str) -> Band:
    import refractiveindex
    import yaml

    text = _file(pages()[entry]).read_text(encoding="utf-8")
    content = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    tables: dict[str, Table] = {}
    for data in content["DATA"]:
        category, quantities = data["type"].split()
        if category == "tabulated":
            rows = np.array(
                [row.split()[: 1 + len(quantities)] for row in data["data"].splitlines() if row.strip()], float
            )
            # A measured κ near zero may come out negative, which would be gain.
            for column, one in enumerate(quantities, 1):
                tables[one] = Table.of(rows[:, 0], rows[:, column].clip(0) if one == "k" else rows[:, column])
    index: Curve
    if "n" in tables:
        index, ends = tables["n"], tables["n"].wavelength[[0, -1]]
    elif any(data["type"].startswith("formula") for data in content["DATA"]):
        index, ends = _Formula(entry), _evaluator(entry).get_wl_range("um", "n")
    else:
        raise ValueError(f"the entry {entry} has only the extinction κ, and no refractive index: choose another")
    credit = f"{_plain(content.get('REFERENCES', ''))} (refractiveindex.info {refractiveindex.DATABASE_VERSION}, CC0)"
    return Band(entry, credit.strip(), index, float(ends[0]), float(ends[1]), tables.get("k"))


def entries_covering(entry: str, wavelength: float) -> list[str]:
    """The entries of the same book that have n at a wavelength in µm: those of the same state of matter, if any."""
    own = pages().get(entry.partition(" + ")[0]) if "/" in entry else None
    if own is None or own.shelf == "specs":
        return []
    found = []
    for other, page in pages().items():
        if (page.shelf, page.book) == (own.shelf, own.book):
            with suppress(ValueError):
                found += [page] if read_entry(other).covers(np.asarray(wavelength)) else []
    return [entry_of(page) for page in [page for page in found if page.divider == own.divider] or found]


def _plain(markup: str) -> str:
    linked = re.sub(r'<a href="https?://(doi\.org/[^"]+)">(.*?)</a>', r"\2, \1", markup, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"</?[a-zA-Z][^>]*>", "", linked)).split())
