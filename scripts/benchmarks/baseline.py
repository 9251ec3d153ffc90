"""The papers' estimator in plain NumPy: the baseline for speed, and an oracle for the tests.

It shares no code with the package. Each target's design is built whole, FᵀF is formed once, and
each (M, λ) takes one solve and one determinant.
"""

import numpy as np

HARMONICS = 5


def interpolate_phases(trains: list[np.ndarray], step: float) -> np.ndarray:
    """(time, unit): linear between spikes, and NaN before a unit's first and after its last."""
    time = np.arange(min(train[0] for train in trains), max(train[-1] for train in trains), step)
    turns = [np.interp(time, train, np.arange(len(train)), np.nan, np.nan) for train in trains]
    return 2 * np.pi * np.array(turns).T


def fit_target(phases: np.ndarray, target: int, step: float) -> dict[str, np.ndarray]:
    velocity = np.diff(phases[:, target]) / step
    usable = np.isfinite(velocity)
    velocity, phases = velocity[usable], phases[:-1][usable]
    difference = np.delete(phases, target, axis=1) - phases[:, [target]]
    waves = [wave(m * difference) for m in range(1, HARMONICS + 1) for wave in (np.cos, np.sin)]
    design = np.hstack([np.ones((len(velocity), 1)), *waves])
    design[np.isnan(design)] = 0
    gram, product, sources = design.T @ design, design.T @ velocity, difference.shape[1]

    best = (-np.inf,)
    for harmonics in range(1, HARMONICS + 1):
        size = 1 + 2 * harmonics * sources
        for log_lambda in range(11):
            ridge = np.exp(log_lambda) / harmonics
            precision = gram[:size, :size] + np.diag([0] + [ridge] * (size - 1))
            mean = np.linalg.solve(precision, product[:size])
            beta = (velocity @ velocity - mean @ product[:size]) / 2
            occam = np.linalg.slogdet(precision)[1] - (size - 1) * np.log(ridge)
            evidence = -occam / 2 - (len(velocity) - 1) / 2 * np.log(beta)
            if evidence > best[0]:
                best = evidence, harmonics, log_lambda, precision, mean, beta

    _, harmonics, log_lambda, precision, mean, beta = best
    variance = beta / (len(velocity) / 2 - 1)
    sd = np.sqrt(variance * np.diag(np.linalg.inv(precision)))
    fit = {"frequency": mean[0], "frequency_sd": sd[0], "noise": variance * step / 2}
    for suffix, values in (("", mean), ("_sd", sd)):
        terms = np.zeros((HARMONICS, 2, sources))
        terms[:harmonics] = values[1:].reshape(harmonics, 2, sources)
        cos, sin = np.insert(terms, target, 0, axis=2).transpose(1, 2, 0)
        fit |= {f"coupling_cos{suffix}": cos, f"coupling_sin{suffix}": sin}
    return fit | {"harmonics": harmonics, "log_lambda": log_lambda}


def fit_network(trains: list[np.ndarray], step: float) -> dict[str, np.ndarray]:
    """Results under the package's names, with the target first."""
    phases = interpolate_phases(trains, step)
    fits = [fit_target(phases, target, step) for target in range(len(trains))]
    return {name: np.array([fit[name] for fit in fits]) for name in fits[0]}
