"""The kinds of experiment in the benchmark of trust. A seed draws each one's size and strength."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.signal import lfilter

import hpcphase
from hpcphase import Signals, Spikes
from tests.synthetic import confounds, mixtures
from tests.synthetic.confounds import Case, in_trials
from tests.synthetic.examples import Example, neuron_network, phase_network

Kind = Callable[[int], Case]


def drawn(make: Callable[..., tuple], **choices: object) -> Kind:
    """A list stands for a choice among its values."""

    def kind(seed: int) -> Case:
        rng = np.random.default_rng([seed, 1])
        chosen = {
            name: it[rng.integers(len(it))] if isinstance(it, list) else it
            for name, it in choices.items()
        }
        return Case(*make(seed, **chosen))

    return kind


def _seen(example: Example, count: int | None = None, seed: int = 0) -> Case:
    units = len(example.spikes.units)
    links = np.zeros((units, units), bool)
    links[example.truth.target, example.truth.source] = True
    seen = np.sort(np.random.default_rng(seed).permutation(units)[:count])
    return Case(example.spikes.select(units=seen), links[np.ix_(seen, seen)])


@cache
def pallidal_network(case: str, seed: int, cycles: int = 1000) -> Example:
    changes = {"seed": seed, "duration": 32.0 * cycles}
    run = hpcphase.simulate(f"configs/networks/gp64_{case}.toml", overrides=changes)
    edges = run[["edge_source", "edge_target"]].to_dataframe().astype(int)
    truth = edges.rename(columns=lambda name: name.removeprefix("edge_"))
    return Example(hpcphase.read_spikes(run), truth)


def pallidal(seed: int, seen: int = 32) -> Case:
    return _seen(pallidal_network("ab"[seed % 2], seed // 20), seen, seed)


def rhythm(seed: int, **settings: float) -> Case:
    return confounds.hidden_rhythm(seed, **settings)[0]


def phase_cells(seed: int, seen: int | None = None, **settings: float) -> Case:
    return _seen(phase_network(seed, steps_a_cycle=60, **settings), seen, seed)


def neurons(seed: int, seen: int | None = None, **settings: float) -> Case:
    return _seen(neuron_network(seed, **settings), seen, seed)


def two_stimuli(seed: int, units: int, trials: int) -> Case:
    """Trials start in step, and either of two stimuli speeds every unit up or slows it down."""
    each = (
        confounds.trials_in_step(2 * seed + k, units=units, trials=trials // 2, response=response)
        for k, response in enumerate((0.04, -0.04))
    )
    times = np.concatenate([it.recording.time.reshape(units, trials // 2, -1) for it in each], 1)
    order = np.random.default_rng(seed).permutation(trials)
    return in_trials(times[:, order].swapaxes(0, 1), np.zeros((units, units), bool))


def shared_drift(seed: int, units: int, size: float) -> Case:
    """Like periods that wander together, as with the temperature."""
    rng = np.random.default_rng(seed)
    drift = size * lfilter([0.1], [1, -0.995], rng.standard_normal(1000))
    period = 30 * (1 + 0.03 * rng.standard_normal((units, 1)))
    times = np.cumsum(period * np.exp(drift + 0.03 * rng.standard_normal((units, 1000))), axis=1)
    return in_trials(times[None], np.zeros((units, units), bool))


def two_followers(seed: int, delay: float) -> Case:
    """Pulses at two sites, with the heart unrecorded."""
    sites = (confounds.follower(seed, delay=it).recording for it in (150, delay))
    times = np.array([it.time[it.unit_index == 1] for it in sites])
    times += np.random.default_rng([seed, 2]).normal(0, 3, times.shape)
    return in_trials(times[None], np.zeros((2, 2), bool))


def delayed_wave(seed: int, delay: float, noise: float) -> Case:
    """A wave, and the same wave a part of a cycle later."""
    rng = np.random.default_rng(seed)
    speed = 1 + lfilter([0.004], [1, -0.99], rng.standard_normal(15_000))
    turns = np.cumsum(speed + 0.1 * rng.standard_normal(len(speed))) / 25
    steps = np.arange(100, len(turns))
    waves = np.sin(2 * np.pi * np.column_stack([turns[steps], turns[steps - round(25 * delay)]]))
    signals = Signals(waves + noise * rng.standard_normal(waves.shape), rate=25)
    return Case(signals, np.array([[False, False], [True, False]]))


def filmed(seed: int, units: int, frame: float) -> Case:
    """Unlinked cells whose times are rounded to one camera's frames."""
    spikes, links = phase_cells(seed, units=units, inputs=0, cycles=600)
    return Case(Spikes(frame * np.round(spikes.time / frame), spikes.unit_index), links)


STEP = {
    "units": [2, 2, 3, 10],
    "trials": [20, 60],
    "cycles": [20, 35],
    "jitter": [0.01, 0.02, 0.04],
}
WAVES = {"units": [4, 8, 12], "cycles": [300, 500, 1000]}

KINDS: dict[str, Kind] = {
    "Trials in step": drawn(confounds.trials_in_step, **STEP, one_clock=[False, True]),
    "... with a stimulus or tempo in common": drawn(
        confounds.trials_in_step, **STEP, response=[0, 0.05], tempo=[0, 0.05], spread=[0, 0.02]
    ),
    "... as waves": drawn(confounds.waves_in_step, units=[2, 4], response=[0, 0.03]),
    "... with links": drawn(confounds.trials_in_step, units=[2, 4], coupling=[0.01, 0.03]),
    "Taps to a metronome": drawn(confounds.taps, largest=[20, 50]),
    "Taps beside a stranger's": drawn(confounds.taps, largest=[20, 50], stranger=True),
    "A passive follower": drawn(
        confounds.follower, beats=[300, 550, 2000], delay=[120, 220, 500], jitter=[1, 2, 6]
    ),
    "Crosstalk": drawn(mixtures.crosstalk, **WAVES, share=[0.15, 0.2, 0.3]),
    "... with links ": drawn(mixtures.crosstalk, **WAVES, share=[0.15, 0.2, 0.3], inputs=1),
    "... those links without it": drawn(mixtures.crosstalk, **WAVES, share=[0, 0, 0], inputs=1),
    "A common average": drawn(mixtures.common_average, **WAVES),
    "One oscillator seen twice": drawn(mixtures.seen_twice, units=[3, 6]),
    "A hidden rhythm": drawn(
        rhythm, units=[3, 4, 6], depth=[0.02, 0.04], wander=[0, 0.01, 0.03], cycles=[1000, 2000]
    ),
    "8 of 24 waves": drawn(
        confounds.partly_seen_waves, inputs=[2, 3], spread=[0.012, 0.02, 0.04], cycles=[1500, 3000]
    ),
    "32 of 64 pallidal cells": pallidal,
    "Whole networks": drawn(phase_cells, units=[6, 16], inputs=2, cycles=[300, 1000]),
}
# Nothing was tuned on these.
HELD_OUT: dict[str, Kind] = {
    "Two stimuli, in random order": drawn(two_stimuli, units=[2, 4], trials=[30, 60]),
    "A shared drift": drawn(shared_drift, units=[2, 4, 8], size=[0.02, 0.05]),
    "A fast shared input": drawn(
        neurons, units=[3, 8], inputs=0, shared_sd=[0.4, 0.8], shared_time=[5.0, 30.0]
    ),
    "Times rounded to frames": drawn(filmed, units=[2, 6], frame=[1.0, 3.0]),
    "A follower, as waves": drawn(delayed_wave, delay=[0.2, 0.4], noise=[0.02, 0.1]),
    "Two followers of a hidden source": drawn(two_followers, delay=[200, 350]),
    "A hidden rhythm, two cells": drawn(rhythm, units=2, depth=[0.02, 0.05], wander=[0, 0.02]),
    "12 of 36 neurons": drawn(neurons, seen=12, units=36, inputs=5, coupling=[0.35, 0.6]),
}
