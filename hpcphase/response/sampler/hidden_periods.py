"""The steps for one replica's hidden periods, with a trial in each lane.

Given the curve, the trials are independent. Those that only fill the last vector are outliers for
which no u is allowed, so no step moves them.
"""

import math

from hpcphase.compiler.elementary import sqrt
from hpcphase.compiler.lanes import DOUBLE, INDEX, Lanes
from hpcphase.response.posterior import Posterior
from hpcphase.response.sampler.indexing import add_to_pair, take, take_pair
from hpcphase.response.sampler.randomness import Stream, exponential, normal_pair, uniform_pair
from hpcphase.response.sampler.vector_code import LANES, Array, Word, in_every_lane, loop

# A move's least and greatest size, which give it a variance of one. Tiny moves are wasted, so this
# mixes faster than a normal proposal does.
LEAST_MOVE, GREATEST_MOVE = 0.5, 1.427


def accumulate_bins(
    model: Posterior, vectors: Word, frequency: Array, precision: Lanes, totals: Array
) -> Lanes:
    """Add the inliers' precisions and weighted advances to their bins. Returns their number."""

    def add(trials: Word, inliers: Lanes) -> list[Lanes]:
        place, advance = _place_and_advance(model, trials, u := frequency[trials])
        weight = (u > 0).select(precision, 0)
        add_to_pair(totals, place.convert("fptosi", INDEX), weight, weight * advance)
        return [inliers + (u > 0).select(1, 0)]

    return loop(vectors, add, precision.like(0))[0]


def metropolis(
    model: Posterior,
    vectors: Word,
    frequency: Array,
    curve: Array,
    precision: Lanes,
    stream: Stream,
    steps: Array,
    accepted: Array,
    skipped: Array,
) -> Lanes:
    """A Metropolis step for each trial's u. Returns the misfit: the sum of squared residuals."""

    def step(trials: Word, misfit: Lanes) -> list[Lanes]:
        old, (for_move, for_test) = frequency[trials], uniform_pair(stream, trials)
        new = old + steps[trials] * _move(for_move)
        allowed = (old > 0) & (new > 0) & (new < model.max_frequency[trials])
        new = allowed.select(new, old)
        old_square, old_prior = _terms(model, curve, trials, old)
        new_square, new_prior = _terms(model, curve, trials, new)
        cost = 0.5 * precision * (new_square - old_square) - (new_prior - old_prior)
        accept = allowed & (cost < exponential(for_test))
        # Selecting between the two would compile to a masked store, which is slow.
        frequency[trials] = old + accept.select(new - old, 0)
        accepted[trials] += accept.select(1, 0)
        skipped[trials] += (old > 0).select(0, 1)
        return [misfit + (old > 0).select(accept.select(new_square, old_square), 0)]

    return loop(vectors, step, precision.like(0))[0]


def _move(uniform: Lanes) -> Lanes:
    """A symmetric move, of a size that is uniform between the limits."""
    centred = 2 * uniform - 1
    return centred * (GREATEST_MOVE - LEAST_MOVE) + (centred > 0).select(LEAST_MOVE, -LEAST_MOVE)


def propose_jumps(
    model: Posterior,
    vectors: Word,
    frequency: Array,
    curve: Array,
    precision: Lanes,
    stream: Stream,
    outcome: Array,
) -> None:
    """A reversible jump for each trial, from inlier to outlier or back (Green 1995).

    An outlier has no u. It is offered one about the value that puts it on the curve, with the
    standard deviation σ / w, whose density cancels the likelihood's factor 1 / σ. The ``outcome``
    is each u after its jump, if the number of outliers had no limit.
    """
    sigma = 1 / sqrt(precision)

    def jump(trials: Word) -> None:
        old, centre = frequency[trials], _on_curve(model, curve, trials)
        width = sigma / model.interval_phase[trials]
        inlier = (old > 0).select(old, centre + width * normal_pair(stream, trials)[0])
        allowed = (inlier > 0) & (inlier < model.max_frequency[trials])
        square, prior = _terms(model, curve, trials, allowed.select(inlier, 0))
        offset = (inlier - centre) / width
        log_odds = model.inlier_odds[trials] + prior + 0.5 * (offset * offset - precision * square)
        cost = (old > 0).select(log_odds, -log_odds)
        accept = allowed & (cost < exponential(uniform_pair(stream, vectors + trials)[0]))
        outcome[trials] = accept.select((old > 0).select(0, inlier), old)

    loop(vectors, jump)


def _on_curve(model: Posterior, curve: Array, trials: Word) -> Lanes:
    """Nearly the u that leaves no residual, by two steps from the prior's mean."""
    last = in_every_lane(model.bins - 1).convert("sitofp", DOUBLE)
    frequency = last.like(1)
    for _ in range(2):
        place = frequency * model.pulse_bin[trials]
        place = (place > 0).select((place < last).select(place, last), 0)
        frequency = (2 * math.pi - _curve_at(curve, place)) / model.interval_phase[trials]
    return frequency


def _terms(model: Posterior, curve: Array, trials: Word, frequency: Lanes) -> tuple[Lanes, Lanes]:
    """The squared residual and the log prior."""
    place, advance = _place_and_advance(model, trials, frequency)
    residual = advance - _curve_at(curve, place)
    position = frequency * model.rows_per_unit
    row = position.convert("fptosi", INDEX)
    below, above = take_pair(model.log_prior, row)
    return residual * residual, below + (position - row.convert("sitofp", DOUBLE)) * (above - below)


def _place_and_advance(model: Posterior, trials: Word, frequency: Lanes) -> tuple[Lanes, Lanes]:
    """Where the pulse fell, in bins, and how far it advanced the spike."""
    advance = 2 * math.pi - frequency * model.interval_phase[trials]
    return frequency * model.pulse_bin[trials], advance


def _curve_at(curve: Array, place: Lanes) -> Lanes:
    """The curve lies in one lane of those that were drawn together."""
    return take(curve, place.convert("fptosi", INDEX), stride=LANES)
