"""Experiments in which units seem linked and are not. Times are ms, but for sampled waves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from hpcphase import Signals, Spikes
from hpcphase.arrays import Flags, Floats, kernel
from tests.synthetic.wiring import random_wiring

BEAT = 500.0


class Case(NamedTuple):
    recording: Spikes | Signals
    links: Flags  # [target, source]


def in_trials(times: Floats, links: Flags, names: Sequence[str] | None = None) -> Case:
    """From (trial, unit, event)."""
    trial, unit, _ = np.indices(times.shape)
    unit = unit if names is None else np.array(names)[unit]
    return Case(Spikes(times.ravel(), unit.ravel(), trial.ravel(), time_unit="ms"), links)


def trials_in_step(
    seed: int,
    *,
    units: int = 2,
    trials: int = 60,
    cycles: int = 35,
    jitter: float = 0.02,
    spread: float = 0.0,
    tempo: float = 0.0,
    response: float = 0.0,
    coupling: float = 0.0,
    one_clock: bool = False,
) -> Case:
    """A cue starts every unit at once.

    Periods differ between units by ``spread``, and between trials by ``tempo``. All units speed up
    by ``response`` in mid-trial. With ``coupling``, each even unit drives the next. With
    ``one_clock``, times run on through the session.
    """
    rng = np.random.default_rng(seed)
    period = BEAT * (1 + spread * rng.standard_normal(units))
    period = period * (1 + tempo * rng.standard_normal((trials, 1)))
    links = np.zeros((units, units), bool)
    driven = np.arange(1, units, 2)
    links[driven, driven - 1] = coupling > 0
    times = np.empty((trials, units, cycles))
    times[..., 0] = 3 * BEAT + 5 * rng.standard_normal((trials, units))
    for cycle in range(1, cycles):
        now = times[..., cycle - 1]
        speed = 1 + response * np.exp(-(((now / BEAT - 3 - cycles / 2) / 2) ** 2))
        behind = 2 * np.pi * (now[:, driven] - now[:, driven - 1]) / BEAT
        speed[:, driven] += coupling * np.sin(behind)
        times[..., cycle] = now + period / speed * (1 + jitter * rng.standard_normal(now.shape))
    if one_clock:
        times += np.cumsum(rng.uniform(2, 3, trials) * cycles * BEAT)[:, None, None]
    return in_trials(times, links)


def waves_in_step(seed: int, *, units: int = 2, trials: int = 40, **settings: float) -> Case:
    """The same, as waves that are sampled twenty times a cycle."""
    spikes, links = trials_in_step(seed, units=units, trials=trials, **settings)
    events = spikes.time.reshape(units, trials, -1)
    time = np.arange(3 * BEAT + 20, events[..., -1].min(), BEAT / 20)
    turns = np.arange(events.shape[-1])
    waves = [[np.interp(time, each, turns) for each in unit] for unit in events]
    values = np.sin(2 * np.pi * np.reshape(waves, (units, -1))).T
    trial = np.repeat(np.arange(trials), len(time))
    return Case(Signals(values, np.tile(time, trials), trial=trial, time_unit="ms"), links)


def _metronome(rng: np.random.Generator, trials: int, beats: int, largest: float) -> Floats:
    """(trial, beat). Each trial has one shift, or one change of tempo, near its middle."""
    size = rng.uniform(-largest, largest, (trials, 1))
    when, beat = rng.integers(beats // 2 - 3, beats // 2 + 3, (trials, 1)), np.arange(beats)
    changed = np.where(rng.random((trials, 1)) < 0.5, beat == when, beat >= when)
    return 2 * BEAT + np.cumsum(BEAT + size * changed, axis=1) + rng.normal(0, 0.3, changed.shape)


def taps(
    seed: int,
    *,
    trials: int = 60,
    beats: int = 35,
    largest: float = 50.0,
    correction: float | None = None,
    stranger: bool = False,
) -> Case:
    """A finger that corrects a part of each asynchrony, and of its own period.

    With ``stranger``, the metronome that is recorded is not the one that was heard.
    """
    rng = np.random.default_rng(seed)
    heard = _metronome(rng, trials, beats, largest)
    correction = correction or rng.uniform(0.2, 0.8)
    adaptation, lead = rng.choice([0, 0.3]) * correction, rng.uniform(0, 60)
    timer, motor = rng.uniform(8, 22), rng.normal(0, rng.uniform(2, 8), heard.shape)
    finger, period = np.empty_like(heard), np.full(trials, BEAT)
    finger[:, 0] = heard[:, 0] - lead + rng.normal(0, 30, trials)
    for beat in range(1, beats):
        error = finger[:, beat - 1] + motor[:, beat - 1] - heard[:, beat - 1] + lead
        period -= adaptation * error
        step = period - correction * error + rng.normal(0, timer, trials)
        finger[:, beat] = finger[:, beat - 1] + step
    recorded = _metronome(rng, trials, beats, largest) if stranger else heard
    links = np.array([[False, not stranger], [False, False]])
    return in_trials(np.stack([finger + motor, recorded], 1), links, ["finger", "metronome"])


def follower(
    seed: int, *, beats: int = 550, delay: float = 220.0, jitter: float = 2.0, grid: float = 4.0
) -> Case:
    """A pulse follows each beat of a heart whose rate drifts, breathes, and sometimes surges."""
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal((4, beats))
    drift = lfilter([0.012], [1, -0.98], noise[0])
    breath = np.sin(np.cumsum(rng.uniform(1.2, 1.9) + 0.4 * noise[1]))
    surges = lfilter([0.04, 0.04], [1, -1.3, 0.45], noise[2] > 2.3)
    interval = 900 * np.exp(drift + 0.025 * np.exp(6 * drift) * breath - surges + 0.008 * noise[3])
    heart = grid * np.round(np.cumsum(interval) / grid)
    times = np.stack([heart, heart + rng.normal(delay, jitter, beats)])[None]
    return in_trials(times, np.array([[False, False], [True, False]]), ["heart", "pulse"])


def hidden_rhythm(
    seed: int,
    *,
    units: int = 4,
    cycles: int = 2000,
    depth: float = 0.03,
    spread: float = 0.04,
    jitter: float = 0.05,
    wander: float = 0.0,
    coupling: float = 0.0,
) -> tuple[Case, Spikes]:
    """Cells under a rhythm of 30 ms, near their own period; and that rhythm's events.

    It changes their speed by up to ``depth``, and its own period varies by ``wander``. With
    ``coupling``, the first cell drives the second.
    """
    rng = np.random.default_rng(seed)
    weight = np.zeros((units + 1, units + 1))
    weight[:-1, -1], weight[1, 0] = depth, coupling
    frequency = np.append(1 + spread * rng.standard_normal(units), 1)
    noise = np.append(np.full(units, jitter), wander)
    turns = _kuramoto_turns(frequency, weight, noise, cycles, rng)
    trains = [_crossings(each) * 30 / STEPS for each in turns.T]
    unit = np.repeat(np.arange(units), [len(train) for train in trains[:-1]])
    spikes = Spikes(np.concatenate(trains[:-1]), unit, time_unit="ms")
    rhythm = Spikes(trains[-1], ["rhythm"] * len(trains[-1]), time_unit="ms")
    return Case(spikes, weight[:-1, :-1] > 0), rhythm


def partly_seen_waves(
    seed: int,
    *,
    seen: int = 8,
    units: int = 24,
    inputs: int = 2,
    cycles: int = 1500,
    coupling: float = 0.016,
    spread: float = 0.02,
) -> Case:
    """Some of the waves of a Kuramoto network that keeps partly in step."""
    rng = np.random.default_rng(seed)
    weight = coupling * random_wiring(units, inputs, rng)
    frequency = 1 + spread * rng.standard_normal(units)
    turns = _kuramoto_turns(frequency, weight, np.full(units, 0.025), cycles, rng)
    signals = Signals(np.sin(2 * np.pi * turns[:, :seen]), rate=STEPS)
    return Case(signals, weight[:seen, :seen] > 0)


STEPS = 25  # in a cycle


@kernel
def _kuramoto_turns(
    frequency: Floats, weight: Floats, jitter: Floats, cycles: int, rng: np.random.Generator
) -> Floats:
    """(step, unit): phases in turns, with time in periods."""
    turns = np.empty((cycles * STEPS, len(frequency)))
    turns[0] = rng.random(len(frequency))
    for step in range(1, len(turns)):
        cos, sin = np.cos(2 * np.pi * turns[step - 1]), np.sin(2 * np.pi * turns[step - 1])
        speed = frequency + cos * (weight @ sin) - sin * (weight @ cos)
        kick = jitter * rng.standard_normal(len(frequency)) / np.sqrt(STEPS)
        turns[step] = turns[step - 1] + speed / STEPS + kick
    return turns


def _crossings(turns: Floats) -> Floats:
    """The steps at which each whole turn is first reached."""
    reached = np.maximum.accumulate(turns)
    return np.interp(np.arange(1, int(reached[-1])), reached, np.arange(len(turns)))
