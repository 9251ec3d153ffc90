import matplotlib
import pytest
from hypothesis import settings

import hpcphase
from tests.synthetic.examples import phase_network

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def network():
    return phase_network(0, units=8, inputs=2, cycles=500, inhibitory=0.25)


@pytest.fixture(scope="session")
def result(network):
    return hpcphase.infer(network.spikes, truth=network.truth)


@pytest.fixture
def folder(network, tmp_path, monkeypatch):
    """The working directory, with the network's spikes.csv and truth.csv."""
    network.save(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path
