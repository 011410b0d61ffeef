"""The same jobs in NumPy and SciPy alone: a second opinion, and the baseline of the benchmarks."""

from fastray.reference._rays import TracedRays, trace

__all__ = ["TracedRays", "trace"]
