"""Each target's posterior at the number of harmonics and the ridge that the evidence prefers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Integers, Variables
from hpcphase.errors import InputError
from hpcphase.estimators.conjugate.otsu import wiring_by_power
from hpcphase.estimators.conjugate.posterior import GaussianInverseGamma, log_evidence
from hpcphase.estimators.shared.estimate import among, by_source, coupling_variables, stack_targets
from hpcphase.estimators.shared.misfit import tested_wiring
from hpcphase.estimators.shared.nuisances import trial_levels
from hpcphase.estimators.shared.significance import FALSE_DISCOVERY_RATE, run_link_tests
from hpcphase.estimators.shared.signs import signs
from hpcphase.estimators.shared.sums import Sums, columns_by_source, gather_sums
from hpcphase.estimators.shared.windows import Windows
from hpcphase.execution.task_map import TaskMap, serial_map
from hpcphase.phase.cycles import Cycles
from hpcphase.results.fourier import strength

SPIKE_ORDERS, SIGNAL_ORDERS = np.arange(1, 6), np.arange(11)
LOG_LAMBDAS = np.arange(11)
SAMPLES_A_CYCLE = 30  # Suzuki et al. sample periods of about 30 ms every millisecond
SIGNAL_SAMPLES_A_CYCLE = 12  # a phase from a signal holds nothing new at a finer step
FEWEST_SAMPLES_A_CYCLE, MOST_SAMPLES_A_CYCLE = 3, 10_000
TESTED_HARMONICS, ROWS_A_TERM = 3, 5


def orders_for(cycles: Cycles, harmonics: int | None = None) -> Integers:
    """The numbers of harmonics that the evidence chooses among."""
    if harmonics:
        return np.array([harmonics])
    return SIGNAL_ORDERS if cycles.track else SPIKE_ORDERS


def sampling_step(cycles: Cycles, step: float | None) -> float:
    """The step between samples of the phases: the one asked for, if it suits the periods."""
    periods = cycles.mean_period[cycles.rhythmic()]
    least, most = periods.min() / MOST_SAMPLES_A_CYCLE, periods.min() / FEWEST_SAMPLES_A_CYCLE
    if step is not None and not least <= step <= most:
        raise InputError(
            f"A step of {step:g} does not suit a shortest period of {periods.min():.4g}. Give one "
            f"from {least:.3g} to {most:.3g}, in the unit of the times."
        )
    if track := cycles.track:
        samples = (step or periods.min() / SIGNAL_SAMPLES_A_CYCLE) / track.step
        return max(round(samples + 1e-6), 1) * track.step
    finest = periods.min() / (2 * SPIKE_ORDERS[-1])
    return step or float(min(np.median(periods) / SAMPLES_A_CYCLE, finest))


def estimate_conjugate(
    cycles: Cycles,
    *,
    step: float | None = None,
    rate: float = FALSE_DISCOVERY_RATE,
    harmonics: int | None = None,
    only: Sequence[int] | None = None,
    map_tasks: TaskMap = serial_map,
) -> Variables:
    """Coupling functions from phases sampled every ``step``, perhaps ``only`` for some targets.

    The wiring is from their power for spikes, and at a false discovery ``rate`` for signals.
    """
    step, targets = sampling_step(cycles, step), cycles.rhythmic().tolist()
    windows = Windows.of(cycles, cycles.mean_period[targets].min()) if cycles.track else None
    orders, targets = orders_for(cycles, harmonics), among(targets, only)
    shared = cycles, step, windows, orders
    fitted = map_tasks(_fit_target, shared, targets, stage="Fitting units", keep=True)
    result = stack_targets(dict(zip(targets, fitted, strict=True)), cycles.n_units)
    result = with_weights(tested_wiring(result, rate) if windows else result)
    return result | {"step": step, "order": orders}


def with_weights(result: Variables) -> Variables:
    """And with the wiring by Otsu's threshold, unless a test has given one."""
    cos, sin = result["coupling_cos"], result["coupling_sin"]
    size = strength(cos, sin)
    connected = result["connected"] if "connected" in result else wiring_by_power(size**2)
    return result | {"connected": connected, "weight": signs(cos, sin, connected) * size}


def _fit_target(shared: tuple[Cycles, float, Windows | None, Integers], target: int) -> Variables:
    cycles, step, windows, orders = shared
    sources = np.setdiff1d(cycles.rhythmic(), target)
    levels = trial_levels(cycles, target) if windows else None
    sums = gather_sums(cycles, target, sources, step, orders[-1], levels)
    tested: Variables = {}
    if windows is None:
        pairs, own = fit_sums(sums, orders, step)
    else:
        affordable = cycles.counts()[target] // (2 * ROWS_A_TERM * len(sources))
        most = int(np.clip(affordable, 1, min(TESTED_HARMONICS, orders[-1])))
        verdict = run_link_tests(cycles, windows, target, sources, most)
        worth = _worth(sums.leading(1 + 2 * most * len(sources)), verdict.diffusion, step)
        pairs, own = fit_sums(Sums(*(worth * it for it in vars(sums).values())), orders, step)
        if own["harmonics"] < most:
            verdict = run_link_tests(cycles, windows, target, sources, max(own["harmonics"], 1))
        tested["p_value"] = by_source(verdict.p_value, sources, target, cycles.n_units, np.nan)
        tested |= {
            "observations": verdict.rows,
            "sample_worth": worth,
            "residuals": verdict.residuals,
        }
        own["noise"] /= worth
    own["frequency"] += 2 * np.pi / cycles.mean_period[target]
    place = sources, target, cycles.n_units
    return {name: by_source(values, *place) for name, values in pairs.items()} | own | tested


def _worth(sums: Sums, diffusion: float, step: float) -> float:
    """What one sample is worth, where the published method counts each as independent."""
    if np.isnan(diffusion):
        return 1.0
    plain = GaussianInverseGamma.ridge(len(sums.gram), 1.0).update(sums).noise_variance
    return max(plain * step / (2 * diffusion), 10 / sums.samples)


class Best(NamedTuple):
    """The model that the evidence prefers."""

    harmonics: int
    log_lambda: float
    log_evidence: Floats  # (order,)
    posterior: GaussianInverseGamma
    mean: Floats  # (source, term), with zeros beyond its harmonics


def best_model(sums: Sums, orders: Integers) -> Best:
    n_sources = (len(sums.gram) - 1) // (2 * orders[-1])
    sizes = 1 + 2 * n_sources * orders
    precisions = np.exp(LOG_LAMBDAS) / np.maximum(orders, 1)[:, None]
    evidence: Floats = np.array(
        [log_evidence(sums.leading(size), row) for size, row in zip(sizes, precisions, strict=True)]
    )
    order, ridge = np.unravel_index(evidence.argmax(), evidence.shape)
    prior = GaussianInverseGamma.ridge(sizes[order], precisions[order, ridge])
    posterior, harmonics = prior.update(sums.leading(sizes[order])), int(orders[order])
    mean = np.zeros((n_sources, 2 * orders[-1]))
    mean[:, : 2 * harmonics] = posterior.mean[1 + columns_by_source(n_sources, harmonics)]
    relative = evidence.max(axis=1) - evidence.max()
    return Best(harmonics, float(LOG_LAMBDAS[ridge]), relative, posterior, mean)


def fit_sums(sums: Sums, orders: Integers, step: float) -> tuple[Variables, Variables]:
    """The variables of each source, and the target's own, with ω from its mean frequency."""
    harmonics, log_lambda, evidence, posterior, mean = best_model(sums, orders)
    n_sources, terms = len(mean), 2 * harmonics
    column = 1 + columns_by_source(n_sources, harmonics)
    covariance = np.zeros((*mean.shape, 2 * orders[-1]))
    covariance[:, :terms, :terms] = posterior.covariance[column[:, :, None], column[:, None, :]]
    if not terms:
        # A band of no width would claim that Γ is known to be zero. That of one harmonic is given.
        size = 1 + 2 * n_sources
        first = GaussianInverseGamma.ridge(size, 1.0).update(sums.leading(size))
        column = 1 + columns_by_source(n_sources, 1)
        covariance[:, :2, :2] = first.covariance[column[:, :, None], column[:, None, :]]
    return coupling_variables(mean, covariance), {
        "frequency": posterior.mean[0],
        "frequency_sd": np.sqrt(posterior.covariance[0, 0]),
        "noise": posterior.noise_variance * step / 2,
        "harmonics": harmonics,
        "log_lambda": log_lambda,
        "log_evidence": evidence,
    }
