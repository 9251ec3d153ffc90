import numpy as np

from hpcphase import Spikes


def from_trains(trains):
    """Spikes from a list of trains, or a dict of them by name."""
    named = trains if isinstance(trains, dict) else dict(enumerate(trains))
    units = np.repeat(list(named), [len(train) for train in named.values()])
    return Spikes(np.concatenate(list(named.values())), units)


def renewal_train(rng, period, jitter, count):
    return np.cumsum(period * np.exp(jitter * rng.standard_normal(count))) + rng.uniform(0, period)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
