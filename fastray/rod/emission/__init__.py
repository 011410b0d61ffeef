"""A dipole in or beside an endless straight guide, and what each mode takes of it. Start at `_green.py`."""

from fastray.rod.emission._emission import Emission, emission

__all__ = ["Emission", "emission"]
