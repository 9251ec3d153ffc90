"""Trials drawn from the model that `prc` assumes."""

import numpy as np

from hpcphase import PulseTrials

QUICK = {"iterations": 400, "replicas": 8}
BY_PERIOD = {"period": 30, "period_sd": 3}


def true_curve(phase):
    return 0.5 * (1 - np.cos(phase)) + 0.15 * np.sin(phase)


def from_the_model(seed, count=150, sigma=0.1, sd=3, curve=true_curve):
    """The trials, and their hidden periods."""
    rng = np.random.default_rng(seed)
    period, pulse = rng.normal(30, sd, 3 * count), rng.uniform(0, 30 + 2 * sd, 3 * count)
    advance = curve(2 * np.pi * pulse / period) + sigma * rng.standard_normal(3 * count)
    interval = period * (1 - advance / (2 * np.pi))
    kept = np.flatnonzero((pulse < period) & (pulse < interval))[:count]
    return PulseTrials(pulse[kept], interval[kept]), period[kept]


TRIALS, HIDDEN = from_the_model(0)
