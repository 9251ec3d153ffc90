"""A phase that follows modulation faster than the cycle, which the Hilbert phase halves."""
