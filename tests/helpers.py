from pathlib import Path

import numpy as np

from hpcphase import Spikes
from hpcphase.simulation.network import build_network
from hpcphase.simulation.spec import NetworkSpec


def from_trains(trains):
    """Spikes from a list of trains, or a dict of them by name."""
    named = trains if isinstance(trains, dict) else dict(enumerate(trains))
    units = np.repeat(list(named), [len(train) for train in named.values()])
    return Spikes(np.concatenate(list(named.values())), units)


def renewal_train(rng, period, jitter, count):
    return np.cumsum(period * np.exp(jitter * rng.standard_normal(count))) + rng.uniform(0, period)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def preset(name):
    return Path(__file__).parents[1] / "configs/networks" / f"{name}.toml"


def network_of(**settings):
    return build_network(NetworkSpec(**settings))


def stored_bytes(store):
    return {path.relative_to(store): data for path, data in contents(store).items()}
