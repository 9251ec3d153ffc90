"""Signals that are mixtures of oscillators: finding crosstalk or a reference, and undoing it."""
