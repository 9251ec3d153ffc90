"""The estimators of Matsuki, Kori and Kobayashi (2024).

    φ_i(t + T) - φ_i(t) = T [ω_i + Σ_j c_ij sin(φ_j(t) - φ_i(t) + α)] + noise

T is the mean period for the circle map, and one sample for the naive method.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from hpcphase.arrays import Floats, Integers, Variables
from hpcphase.estimators.controls.decoys import DecoyPlan
from hpcphase.estimators.shared.misfit import decide_by_tests
from hpcphase.estimators.shared.nuisances import LEAST_JITTER, trial_levels
from hpcphase.estimators.shared.significance import LEAST_FREEDOM, RIDGE, TESTED, run_link_tests
from hpcphase.estimators.shared.sums import gather_sums
from hpcphase.estimators.shared.targets import coupling_variables
from hpcphase.estimators.shared.windows import Windows, typical_period
from hpcphase.execution.task_map import TaskMap
from hpcphase.phase.cycles import Cycles
from hpcphase.results.edges import NetworkFit, TargetFit

STARTS = 12  # values of α that are tried first, since the likelihood can have several peaks
FULLY_RELAXED = 0.95  # if the map undoes this much of a shift, the flow's speed cannot be told
DIFFERENCE_STEP = 1e-3  # radians, for the derivatives in α


def fit_circle_map(
    cycles: Cycles, fdr: float, map_tasks: TaskMap, step: float | None = None
) -> NetworkFit:
    """Weights, their errors, and tested links. The map's ``step`` is by default one period."""
    targets, windows = cycles.rhythmic().tolist(), Windows.of(cycles, typical_period(cycles))
    step = step or windows.length
    plan = DecoyPlan.of(cycles)
    shared = cycles, windows, plan, step
    gathered = map_tasks(_gather, shared, targets, stage="Fitting units", keep=True)
    regressions = [_TargetRegression.of(sums, step, windows.length) for sums in gathered]
    resolved = [regression for regression in regressions if regression.resolved]
    alpha, alpha_variance = _shared_alpha(resolved)

    fits = []
    for target, regression, sums in zip(targets, regressions, gathered, strict=True):
        pairs, own = regression.variables(alpha, alpha_variance)
        pairs |= {name: sums[name] for name in TESTED}
        own["frequency"] += 2 * np.pi / cycles.mean_period[target]
        own |= {"observations": int(sums["rows"]), "residuals": sums["residuals"]}
        fits.append(TargetFit(target, _sources(cycles, target), pairs, own))
    fit = NetworkFit.of(fits, cycles.n_units)
    decide_by_tests(fit, plan, fdr)
    stiffness, square = (fit.matrix(fit.pairs.pop(it)) for it in ("stiffness", "squared_stiffness"))
    fit.network |= {
        "continuous_weight": _continuous(fit.matrix(fit.pairs["weight"]), stiffness, square, step),
        "alpha": alpha,
        "alpha_sd": np.sqrt(alpha_variance),
        "alpha_misfit": _misfit(resolved, alpha),
        "step": step,
    }
    return fit


def _sources(cycles: Cycles, target: int) -> Integers:
    return np.setdiff1d(cycles.rhythmic(), target)


def _gather(shared: tuple[Cycles, Windows, DecoyPlan, float], target: int) -> Variables:
    cycles, windows, plan, step = shared
    sources = _sources(cycles, target)
    sums = gather_sums(cycles, target, sources, step, 1, trial_levels(cycles, target))
    return vars(sums) | run_link_tests(cycles, windows, plan, target, sources, 1)._asdict()


@dataclass(frozen=True)
class _TargetRegression:
    """One target's regression on cos ψ and sin ψ of each source, about their means."""

    gram: Floats
    product: Floats
    total: float
    means: Floats
    velocity: float  # the mean velocity, less the target's mean frequency
    samples: float
    step: float
    diffusion: float  # over many cycles; NaN if the rows were too few to tell
    resolved: bool  # whether there are more periods than unknowns

    @classmethod
    def of(cls, sums: Variables, step: float, period: float) -> "_TargetRegression":
        gram, product, samples = sums["gram"], sums["product"], max(sums["gram"][0, 0], 1)
        means, velocity = gram[0, 1:] / samples, product[0] / samples
        centred = gram[1:, 1:] - samples * (np.outer(means, means) - RIDGE * np.eye(len(means)))
        floor = samples * (2 * np.pi * LEAST_JITTER / 10) ** 2 / (step * period)
        total = float(sums["total"] - samples * velocity**2 + floor)
        resolved = bool(sums["rows"] > len(means) // 2 + LEAST_FREEDOM)
        about = total, means, velocity, samples, step, float(sums["diffusion"]), resolved
        return cls(centred, product[1:] - samples * velocity * means, *about)

    def solve(self, alpha: float) -> tuple[Floats, Floats, float]:
        """The weights, their Gram matrix, and the sum of the squared residuals."""
        along = np.array([np.sin(alpha), np.cos(alpha)])
        gram = along @ (self.gram.reshape(2 * (len(self.means) // 2, 2)) @ along)
        product = self.product.reshape(-1, 2) @ along
        weight = np.linalg.solve(gram, product)
        return weight, gram, float(self.total - weight @ product)

    def error_variance(self, misfit: float) -> float:
        """The variance of a velocity, as if the velocities were independent."""
        plain = misfit / (self.samples - 1 - len(self.means) // 2)
        return plain if np.isnan(self.diffusion) else 2 * self.diffusion / self.step

    def variables(self, alpha: float, alpha_variance: float) -> tuple[Variables, Variables]:
        """Those of each source, and the target's own. The errors include that of α."""
        blank = np.full(len(self.means) // 2, np.nan)
        weight, variance, slope, error = blank, blank, blank, self.total / self.samples
        along, across = np.array([[np.sin(alpha), np.cos(alpha)], [np.cos(alpha), -np.sin(alpha)]])
        frequency, frequency_variance = self.velocity, error / self.samples
        if self.resolved:
            weight, gram, misfit = self.solve(alpha)
            error, inverse = self.error_variance(misfit), np.linalg.inv(gram)
            variance = error * np.diag(inverse)
            slope = (
                self.solve(alpha + DIFFERENCE_STEP)[0] - self.solve(alpha - DIFFERENCE_STEP)[0]
            ) / (2 * DIFFERENCE_STEP)
        turning = np.outer(slope, along) + np.outer(weight, across)
        if self.resolved:
            pull = self.means.reshape(-1, 2) @ along
            frequency -= pull @ weight
            frequency_variance = error * (1 / self.samples + pull @ inverse @ pull)
            frequency_variance += alpha_variance * (turning.ravel() @ self.means) ** 2
        covariance = variance[:, None, None] * np.outer(along, along)
        covariance += alpha_variance * turning[:, :, None] * turning[:, None, :]
        pairs = coupling_variables(np.outer(weight, along), covariance)
        pairs |= {"weight": weight, "weight_sd": np.sqrt(variance + alpha_variance * slope**2)}
        pairs["stiffness"] = self.means.reshape(-1, 2) @ across
        spread = np.diagonal(self.gram.reshape(2 * (len(weight), 2)), axis1=0, axis2=2).T
        pairs["squared_stiffness"] = (
            spread @ across @ across / self.samples + pairs["stiffness"] ** 2
        )
        return pairs, {
            "frequency": frequency,
            "frequency_sd": np.sqrt(frequency_variance),
            "noise": error * self.step / 2,
            "harmonics": int(self.resolved),
        }


def _shared_alpha(fits: list[_TargetRegression]) -> tuple[float, float]:
    """The α on (-π/2, π/2) of the greatest summed likelihood, and its variance."""
    if not fits:
        return np.nan, np.nan

    def loss(alpha: float) -> float:
        return sum(fit.samples * np.log(fit.solve(alpha)[2]) for fit in fits) / 2

    # The likelihood repeats after π, with every weight's sign changed.
    start = min(np.arange(STARTS) * np.pi / STARTS, key=loss)
    bounds = start - np.pi / STARTS, start + np.pi / STARTS
    best = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-7}).x
    information = 0.0
    for fit in fits:
        before, at, after = (fit.solve(best + k * DIFFERENCE_STEP)[2] for k in (-1, 0, 1))
        information += (before - 2 * at + after) / DIFFERENCE_STEP**2 / (2 * fit.error_variance(at))
    # The variance is capped at that of a uniform distribution over α's range.
    return float((best + np.pi / 2) % np.pi - np.pi / 2), 1 / max(information, 12 / np.pi**2)


def _continuous(weight: Floats, stiffness: Floats, square: Floats, step: float) -> Floats:
    """The weights of the flow whose map over a step was fitted.

    Locked units relax within the step, so the map's Laplacian is (1 - exp(-L T)) / T for a flow's
    L. ``stiffness`` is the mean of cos(ψ + α), and ``square`` that of its square.
    """
    pull = np.nan_to_num(weight * stiffness) * step
    laplacian = np.diag(pull.sum(axis=1)) - pull
    if np.linalg.eigvals(laplacian).real.max() > FULLY_RELAXED:
        return np.full_like(weight, np.nan)
    # -log(1 - X) is the integral of X / (1 - s X) for s from 0 to 1.
    nodes, shares = np.polynomial.legendre.leggauss(12)
    identity = np.eye(len(weight))
    flow = sum(
        share / 2 * np.linalg.solve(identity - (node + 1) / 2 * laplacian, laplacian)
        for node, share in zip(nodes, shares, strict=True)
    )
    return weight + (laplacian - flow) / step * stiffness / np.where(square > 0, square, np.inf)


def _misfit(fits: list[_TargetRegression], alpha: float) -> float:
    """Of what sinusoids explain beyond chance, the share that needs an α for each link."""
    shared = free = chance = 0.0
    for fit in fits:
        if not np.isnan(fit.diffusion):
            error = fit.error_variance(misfit := fit.solve(alpha)[2])
            shared += (fit.total - misfit) / error
            free += float(fit.product @ np.linalg.solve(fit.gram, fit.product)) / error
            chance += len(fit.means) / 2
    surplus = free - shared - chance - 3 * np.sqrt(2 * chance)
    return max(surplus, 0) / max(free - 2 * chance, 1) if chance else np.nan
