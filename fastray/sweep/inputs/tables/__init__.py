"""Reads a list of designs from a text file or a workbook, as people keep them.

A file becomes rows of cells (`_rows.py`, `_workbook.py`), the rows become blocks under headers (`_blocks.py`,
`_titles.py`), and those become columns of values (`_cells.py`). Start at `_designs.py`.
"""

from fastray.sweep.inputs.tables._designs import read_designs, split_sheet

__all__ = ["read_designs", "split_sheet"]
