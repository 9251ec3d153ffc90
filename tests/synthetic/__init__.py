"""Simple networks with known wiring, made without the package's own simulator."""
