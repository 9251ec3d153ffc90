"""Compilation of equations to SIMD machine code that works on a block of cells at once."""
