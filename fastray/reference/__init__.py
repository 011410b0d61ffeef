"""The same jobs in NumPy and SciPy alone."""
