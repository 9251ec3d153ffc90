"""Equations to machine code that works on a block of cells at once."""
