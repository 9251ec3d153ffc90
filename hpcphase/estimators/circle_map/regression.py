"""Each target's weights at a phase shift α, and the α that all targets share."""

from dataclasses import dataclass, replace

import numpy as np

from hpcphase.arrays import Flags, Floats, Variables
from hpcphase.estimators.shared.nuisances import LEAST_JITTER
from hpcphase.estimators.shared.significance import LEAST_FREEDOM, RIDGE
from hpcphase.estimators.shared.targets import coupling_variables

STARTS = 12  # values of α that are tried first, since the likelihood can have several peaks
DIFFERENCE_STEP = 1e-3  # radians, for the derivatives in α


@dataclass(frozen=True)
class TargetRegression:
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
    def of(cls, sums: Variables, step: float, period: float) -> "TargetRegression":
        gram, product, samples = sums["gram"], sums["product"], max(sums["gram"][0, 0], 1)
        means, velocity = gram[0, 1:] / samples, product[0] / samples
        centred = gram[1:, 1:] - samples * (np.outer(means, means) - RIDGE * np.eye(len(means)))
        floor = samples * (2 * np.pi * LEAST_JITTER / 10) ** 2 / (step * period)
        total = float(sums["total"] - samples * velocity**2 + floor)
        resolved = bool(sums["rows"] > len(means) // 2 + LEAST_FREEDOM)
        about = total, means, velocity, samples, step, float(sums["diffusion"]), resolved
        return cls(centred, product[1:] - samples * velocity * means, *about)

    def of_sources(self, kept: Flags) -> "TargetRegression":
        terms = np.repeat(kept, 2)
        gram, product = self.gram[np.ix_(terms, terms)], self.product[terms]
        return replace(self, gram=gram, product=product, means=self.means[terms])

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


def shared_alpha(fits: list[TargetRegression]) -> tuple[float, float]:
    """The α on (-π/2, π/2) of the greatest summed likelihood, and its variance."""
    from scipy.optimize import minimize_scalar  # slow to import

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


def alpha_misfit(fits: list[TargetRegression], alpha: float) -> float:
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
