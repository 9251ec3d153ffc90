"""Containers for recorded data: validated, immutable, and with no file access."""
