"""Spike-train correction: finding the spikes that a sorter added to a regular train, or missed."""

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers

MOST_JITTER = 0.12  # in periods. In a less regular train, sorting errors cannot be recognised.
LEAST_TOLERANCE, TOLERANCE = 0.1, 3.0  # in periods, and in multiples of the train's jitter
MOST_MISSED = 2  # spikes in a row


def jitter(length: Floats) -> float:
    """A robust standard deviation of intervals that are given in typical periods."""
    known = length[np.isfinite(length)]
    return float(1.4826 * np.median(np.abs(known - 1))) if len(known) else np.nan


def find_extra(length: Floats, scatter: Floats) -> Flags:
    """The spikes that cut one cycle in two.

    ``length`` is the interval from each spike in typical periods, and ``scatter`` the jitter.
    """
    before = np.roll(length, 1)
    error = np.abs(before + length - 1)
    error[~((error < _tolerance(scatter)) & (scatter < MOST_JITTER))] = np.inf
    # Of two adjacent candidates, remove the one whose removal gives a cycle nearer the period.
    return (error < np.roll(error, -1) + 1e-7) & (error < np.roll(error, 1) - 1e-7)


def count_missed(length: Floats, scatter: Floats) -> Integers:
    """How many spikes are missing after each one, where a gap is a whole number of cycles."""
    cycles = np.clip(np.rint(np.nan_to_num(length)), 1, MOST_MISSED + 1)
    whole = np.abs(length - cycles) < _tolerance(scatter) * np.sqrt(cycles)
    return ((cycles - 1) * (whole & (scatter < MOST_JITTER))).astype(int)


def _tolerance(scatter: Floats) -> Floats:
    return np.clip(TOLERANCE * scatter, LEAST_TOLERANCE, 0.25) + 1e-7
