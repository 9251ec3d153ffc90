"""The likelihood of a target's speeds, as sums over any stretches of the recording.

The terms are taken half way through each step, which is exact to second order in its length. That
point already holds half of the step's noise, so it is moved back by as much. This does what Itô's
correction does for Stankovski et al. (2014), and leaves an ordinary regression.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.flow.design import FlowDesign
from hpcphase.estimators.flow.whitening import NoiseFilter
from hpcphase.phase.synchrony import known_mean

BLOCK = 4096  # steps that are held in double precision at once
OUTLIER = 5.0  # robust standard deviations, past which a step counts for less
RIDGE = 1e-9


def gram_of(columns: Floats) -> Floats:
    gram = np.zeros((len(columns), len(columns)))
    for first in range(0, columns.shape[1], BLOCK):
        block = columns[:, first : first + BLOCK].astype(float)
        gram += block @ block.T
    return gram


def product_of(columns: Floats, series: Floats) -> Floats:
    """Single precision is enough for each block, since these sums are not inverted."""
    blocks = (slice(first, first + BLOCK) for first in range(0, len(series), BLOCK))
    series = series.astype(np.float32)
    return sum((columns[:, it] @ series[it] for it in blocks), np.zeros(len(columns)))


def broad_prior(design: FlowDesign, gram: Floats) -> float:
    """A precision that only rules out terms larger than the speed, and those that rounding sets."""
    return float(design.speed.mean() ** -2 + RIDGE * np.diag(gram).max())


def even_draw(size: int) -> Floats:
    """Stands in for standard normal errors. It is the same each time, so that the fit is."""
    return np.random.default_rng(0).choice([-1.0, 1.0], size)


def plain_residual(design: FlowDesign) -> Floats:
    """Of a draw from the posterior for white noise.

    That of the best fit would lack the noise at just the terms' frequencies, which is what counts.
    """
    size, count = design.columns.shape
    centred = design.speed - design.speed.mean()
    lower = np.linalg.cholesky(gram_of(design.columns) + RIDGE * count * np.eye(size))
    white = solve_triangular(lower, product_of(design.columns, centred), lower=True)
    variance = max(centred @ centred - white @ white, 0) / max(count - size, 1)
    drawn = solve_triangular(lower.T, white + np.sqrt(variance) * even_draw(size))
    return centred - drawn.astype(np.float32) @ design.columns


@dataclass(frozen=True)
class SpeedRegression:
    """A design, filtered and scaled so that its noise is white with unit variance."""

    design: FlowDesign
    noise: NoiseFilter
    scale: Floats  # (step,)
    columns: Floats
    response: Floats  # from the mean speed
    innovation: Floats  # the residual that the noise was judged by
    diffusion: float  # over many steps

    @classmethod
    def of(cls, design: FlowDesign, residual: Floats | None = None) -> Self:
        """The noise is judged by a ``residual`` of the speeds, by default that of least squares."""
        residual = plain_residual(design) if residual is None else residual
        depth, length = design.steps.depth, design.steps.length
        limit = OUTLIER * np.sqrt(_robust_variance(residual) + design.floor)
        # Where only slow terms are fitted, the phase is smoothed over about a step.
        fewest = int(design.slow.all())
        noise = NoiseFilter.of(residual.clip(-limit, limit), depth, design.floor, fewest)
        innovation = noise(residual, depth)
        limit = OUTLIER * np.sqrt(_robust_variance(innovation) + design.floor)
        weight = limit / np.maximum(np.abs(innovation), limit)
        variance = np.mean((weight * innovation) ** 2) + design.floor
        scale = weight / np.sqrt(variance)
        columns = noise(design.columns, depth) * scale.astype(np.float32)
        response = noise(design.speed - design.speed.mean(), depth) * scale
        _move_back(columns, design, noise, weight * innovation, scale)
        diffusion = variance / noise.taps[-1].sum() ** 2 * length / 2
        return cls(design, noise, scale, columns, response, scale * innovation, float(diffusion))

    def within(self, steps: Integers) -> Self:
        """For the sums over some of the steps."""
        names = "columns", "response", "innovation"
        return replace(self, **{it: getattr(self, it).take(steps, axis=-1) for it in names})

    def without(self, effect: Floats) -> Self:
        """With a known part of the speed taken out."""
        return replace(self, response=self.response - self.whitened(effect))

    def whitened(self, series: Floats) -> Floats:
        return self.noise(series, self.design.steps.depth) * self.scale

    def sums(self, edges: Integers) -> tuple[Floats, Floats]:
        """XᵀX and Xᵀy, for each stretch of steps between two ``edges``."""
        parts = [self.columns[:, first:last] for first, last in pairwise(edges.tolist())]
        return np.array([*map(gram_of, parts)]), self.scores(edges, self.response)

    def scores(self, edges: Integers, series: Floats) -> Floats:
        """(stretch, column): each column's product with a whitened ``series`` of speeds."""
        parts = map(slice, edges[:-1], edges[1:])
        return np.array([product_of(self.columns[:, it], series[it]) for it in parts])


def _move_back(
    columns: Floats, design: FlowDesign, noise: NoiseFilter, innovation: Floats, scale: Floats
) -> None:
    """In place, to first order. A source may share the noise, and is then moved back too."""
    steps = design.steps
    speeds = np.nan_to_num(steps.speed[1:] - known_mean(steps.speed[1:])[:, None])
    shares = noise(speeds, steps.depth) @ innovation / (innovation @ innovation + design.floor)
    turn = design.terms.combine(np.append(1, shares)).astype(np.float32)
    shift = (steps.length / 2 * innovation * scale).astype(np.float32)
    for cos, size in zip(range(1, 2 * len(turn), 2), turn, strict=True):
        columns[cos] += size * shift * design.columns[cos + 1]
        columns[cos + 1] -= size * shift * design.columns[cos]


def _robust_variance(series: Floats) -> float:
    """From the ninth decile, since the noise may be greater in some phases than in others."""
    return float(np.quantile(series[:: len(series) // 4001 | 1] ** 2, 0.9) / 2.706)
