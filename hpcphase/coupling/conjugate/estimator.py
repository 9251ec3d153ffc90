"""Each target's posterior at the number of harmonics and the ridge that the evidence prefers."""

import numpy as np

from hpcphase.coupling.conjugate.otsu import wiring_by_power
from hpcphase.coupling.conjugate.posterior import GaussianInverseGamma, log_evidence
from hpcphase.coupling.conjugate.sums import gather_sums
from hpcphase.coupling.estimate import (
    TaskMap,
    Variables,
    by_source,
    coupling_variables,
    serial_map,
    stack_targets,
)
from hpcphase.coupling.functions import strength
from hpcphase.coupling.signs import signs
from hpcphase.errors import InputError
from hpcphase.phase.cycles import Cycles

HARMONICS = 5
LOG_LAMBDAS = np.arange(11)
SAMPLES_A_CYCLE = 30  # Suzuki et al. sample periods of about 30 ms every millisecond
FEWEST_SAMPLES_A_CYCLE, MOST_SAMPLES_A_CYCLE = 3, 10_000


def sampling_step(cycles: Cycles, step: float | None) -> float:
    """The step between samples of the phases: the one asked for, if it suits the periods."""
    periods = cycles.mean_period[cycles.rhythmic()]
    if step is None:
        return float(min(np.median(periods) / SAMPLES_A_CYCLE, periods.min() / (2 * HARMONICS)))
    least, most = periods.min() / MOST_SAMPLES_A_CYCLE, periods.min() / FEWEST_SAMPLES_A_CYCLE
    if not least <= step <= most:
        raise InputError(
            f"A step of {step:g} does not suit a shortest period of {periods.min():.4g}. Give one "
            f"from {least:.3g} to {most:.3g}, in the unit of the times."
        )
    return step


def estimate_conjugate(
    cycles: Cycles, *, step: float | None = None, map_tasks: TaskMap = serial_map
) -> Variables:
    """Coupling functions from phases sampled every ``step``, and wiring from their power."""
    step, targets = sampling_step(cycles, step), cycles.rhythmic().tolist()
    fitted = map_tasks(_fit_target, (cycles, step), targets, stage="Fitting units", keep=True)
    result = stack_targets(dict(zip(targets, fitted, strict=True)), cycles.n_units)
    cos, sin = result["coupling_cos"], result["coupling_sin"]
    size = strength(cos, sin)
    connected = wiring_by_power(size**2)
    weight = signs(cos, sin, connected) * size
    return result | {"connected": connected, "weight": weight, "step": step}


def _fit_target(shared: tuple[Cycles, float], target: int) -> Variables:
    cycles, step = shared
    sources = np.setdiff1d(cycles.rhythmic(), target)
    sums = gather_sums(cycles, target, sources, step, HARMONICS)
    orders = np.arange(1, HARMONICS + 1)
    sizes, precisions = 1 + 2 * len(sources) * orders, np.exp(LOG_LAMBDAS) / orders[:, None]
    evidence = np.array(
        [
            log_evidence(sums.leading(size), row)
            for size, row in zip(sizes.tolist(), precisions, strict=True)
        ]
    )
    order, ridge = np.unravel_index(evidence.argmax(), evidence.shape)
    prior = GaussianInverseGamma.ridge(sizes[order], precisions[order, ridge])
    posterior = prior.update(sums.leading(sizes[order]))

    # From the design's columns to (source, term), with zeros beyond the chosen harmonics.
    terms = 2 * orders[order]
    column = np.hstack(np.arange(1, sizes[order]).reshape(-1, len(sources), 2).tolist())
    mean = np.zeros((len(sources), 2 * HARMONICS))
    covariance = np.zeros((*mean.shape, 2 * HARMONICS))
    mean[:, :terms] = posterior.mean[column]
    covariance[:, :terms, :terms] = posterior.covariance[column[:, :, None], column[:, None, :]]
    pairs = coupling_variables(mean, covariance)
    return {
        **{name: by_source(each, sources, target, cycles.n_units) for name, each in pairs.items()},
        "frequency": 2 * np.pi / cycles.mean_period[target] + posterior.mean[0],
        "frequency_sd": np.sqrt(posterior.covariance[0, 0]),
        "noise": posterior.noise_variance * step / 2,
        "harmonics": orders[order],
        "log_lambda": float(LOG_LAMBDAS[ridge]),
        "log_evidence": evidence.max(axis=1) - evidence.max(),
    }
