"""Whole jobs: read, compute, store, and resume."""
