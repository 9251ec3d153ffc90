"""Each target's posterior at the number of harmonics and the ridge that the evidence prefers."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Complexes, Floats, Integers, Variables
from hpcphase.errors import InputError
from hpcphase.estimators.conjugate import ConjugateOptions
from hpcphase.estimators.conjugate.otsu import decide_by_power
from hpcphase.estimators.conjugate.posterior import GaussianInverseGamma, log_evidence
from hpcphase.estimators.controls.decoys import DecoyPlan
from hpcphase.estimators.protocol import FitContext
from hpcphase.estimators.shared.misfit import decide_by_tests
from hpcphase.estimators.shared.nuisances import trial_levels
from hpcphase.estimators.shared.significance import TESTED, run_link_tests
from hpcphase.estimators.shared.signs import in_step_signs, signs
from hpcphase.estimators.shared.sums import Sums, columns_by_source, gather_sums
from hpcphase.estimators.shared.targets import coupling_variables, fit_each_target, select_targets
from hpcphase.estimators.shared.windows import Windows
from hpcphase.phase.cycles import Cycles
from hpcphase.results.edges import NetworkFit, TargetFit
from hpcphase.results.fourier import strength

SPIKE_ORDERS, SIGNAL_ORDERS = np.arange(1, 6), np.arange(11)
LOG_LAMBDAS = np.arange(11)
SAMPLES_PER_CYCLE = 30  # Suzuki et al. sample periods of about 30 ms every millisecond
SIGNAL_SAMPLES_PER_CYCLE = 12  # a phase from a signal holds nothing new at a finer step
FEWEST_SAMPLES_PER_CYCLE, MOST_SAMPLES_PER_CYCLE = 3, 10_000
TESTED_HARMONICS, ROWS_PER_TERM = 3, 5


def candidate_orders(harmonics: int | None, *, sampled: bool) -> Integers:
    """The numbers of harmonics that the evidence chooses among."""
    if harmonics:
        return np.array([harmonics])
    return SIGNAL_ORDERS if sampled else SPIKE_ORDERS


def sampling_step(cycles: Cycles, step: float | None) -> float:
    """The step between samples of the phases: the one asked for, if it suits the periods."""
    periods = cycles.mean_period[cycles.rhythmic()]
    least, most = periods.min() / MOST_SAMPLES_PER_CYCLE, periods.min() / FEWEST_SAMPLES_PER_CYCLE
    if step is not None and not least <= step <= most:
        raise InputError(
            f"A step of {step:g} does not suit a shortest period of {periods.min():.4g}. Give one "
            f"from {least:.3g} to {most:.3g}, in the unit of the times."
        )
    if sampled_phases := cycles.sampled_phases:
        samples = (step or periods.min() / SIGNAL_SAMPLES_PER_CYCLE) / sampled_phases.step
        return max(round(samples + 1e-6), 1) * sampled_phases.step
    finest = periods.min() / (2 * SPIKE_ORDERS[-1])
    return step or float(min(np.median(periods) / SAMPLES_PER_CYCLE, finest))


def fit_conjugate(cycles: Cycles, options: ConjugateOptions, context: FitContext) -> NetworkFit:
    """Coupling functions from sampled phases, with links by their power (spikes) or by a test."""
    step, targets = sampling_step(cycles, options.step), cycles.rhythmic().tolist()
    orders = candidate_orders(options.harmonics, sampled=bool(cycles.sampled_phases))
    testing = None
    if cycles.sampled_phases:  # the false discovery rate is over all pairs, so all are fitted
        testing = Windows.of(cycles, cycles.mean_period[targets].min()), DecoyPlan.of(cycles)
    else:
        targets = select_targets(targets, context.targets)
    fits = fit_each_target(_fit_target, (cycles, step, testing, orders), targets, context.map_tasks)
    fit = NetworkFit.of(fits, cycles.n_units)
    if testing:
        decide_by_tests(fit, testing[1], options.false_discovery_rate)
    else:
        decide_by_power(fit)
    add_weights(fit, testing[1].phasor if testing else None)
    fit.network |= {"step": step, "order": orders}
    return fit


def add_weights(fit: NetworkFit, phasor: Complexes | None = None) -> None:
    cos, sin = fit.pairs["coupling_cos"], fit.pairs["coupling_sin"]
    sign = signs(cos, sin, fit.pairs["connected"])
    if phasor is not None:
        sign = in_step_signs(
            sign, cos, sin, fit.pairs["connected"], phasor[fit.edge_target, fit.edge_source]
        )
    fit.pairs["weight"] = sign * strength(cos, sin)


def _fit_target(
    shared: tuple[Cycles, float, tuple[Windows, DecoyPlan] | None, Integers], target: int
) -> TargetFit:
    cycles, step, testing, orders = shared
    sources = np.setdiff1d(cycles.rhythmic(), target)
    levels = trial_levels(cycles, target) if testing else None
    sums = gather_sums(cycles, target, sources, step, orders[-1], levels)
    if testing is None:
        pairs, own = fit_sums(sums, orders, step)
    else:
        affordable = cycles.counts()[target] // (2 * ROWS_PER_TERM * len(sources))
        most = int(np.clip(affordable, 1, min(TESTED_HARMONICS, orders[-1])))
        tests = run_link_tests(cycles, *testing, target, sources, most)
        tested = sums.leading(1 + 2 * most * len(sources))
        fraction = _effective_sample_fraction(tested, tests.diffusion, step)
        pairs, own = fit_sums(Sums(*(fraction * it for it in vars(sums).values())), orders, step)
        if own["harmonics"] < most:
            tests = run_link_tests(cycles, *testing, target, sources, max(own["harmonics"], 1))
        pairs |= {name: getattr(tests, name) for name in TESTED}
        own |= {"observations": tests.rows, "sample_worth": fraction, "residuals": tests.residuals}
        own["noise"] /= fraction
    own["frequency"] += 2 * np.pi / cycles.mean_period[target]
    return TargetFit(target, sources, pairs, own)


def _effective_sample_fraction(sums: Sums, diffusion: float, step: float) -> float:
    """Independent samples over actual ones. The published method takes this to be one."""
    if np.isnan(diffusion):
        return 1.0
    plain = GaussianInverseGamma.ridge(len(sums.gram), 1.0).update(sums).noise_variance
    return max(plain * step / (2 * diffusion), 10 / sums.samples)


class BestModel(NamedTuple):
    """The model that the evidence prefers."""

    harmonics: int
    log_lambda: float
    log_evidence: Floats  # (order,)
    posterior: GaussianInverseGamma
    mean: Floats  # (source, term), with zeros beyond its harmonics


def best_model(sums: Sums, orders: Integers) -> BestModel:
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
    return BestModel(harmonics, float(LOG_LAMBDAS[ridge]), relative, posterior, mean)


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
