import pickle

import numpy as np
import pytest

from hpcphase.phase import locking
from hpcphase.phase.locking import Locking
from hpcphase.phase.screening import find_cycles
from tests.helpers import from_trains


def recorded():
    """Two groups that keep in step, free units, one with a pause, a late one and a silent one."""
    rng = np.random.default_rng(0)
    beat = np.arange(120.0)
    trains = [beat * period + rng.normal(0, 0.03, 120) for period in [1.0] * 9 + [1.1] * 2]
    trains += [np.cumsum(rng.normal(period, 0.03, 120)) for period in np.linspace(0.8, 1.3, 9)]
    trains += [np.delete(beat, range(30, 70)) + 0.4, beat + 500, beat[:3]]
    return [np.sort(it) + 1 for it in trains]


def obvious_means(cycles):
    times, phases = cycles.sample_times(), []
    for unit in range(cycles.n_units):
        spikes, has_phase = cycles.time[cycles.of(unit)], cycles.has_phase[cycles.of(unit)]
        before = np.clip(np.searchsorted(spikes, times, "right") - 1, 0, len(spikes) - 2)
        known = has_phase[before] & (times >= spikes[0]) & (times <= spikes[-1])
        turns = np.interp(times, spikes, range(len(spikes)))
        phases.append(np.where(known & (unit in cycles.rhythmic()), 2 * np.pi * turns, np.nan))
    phasors = np.exp(1j * (np.array(phases) - np.array(phases)[:, None]))
    count = np.isfinite(phasors).sum(axis=2)
    return np.nansum(phasors, axis=2) * np.where(count >= 15, 1 / np.maximum(count, 1), np.nan)


@pytest.mark.parametrize(("most", "tile", "block"), [(1024, 512, 4000), (1024, 5, 70), (4, 7, 99)])
def test_partners_edges_rows_and_counts_are_those_of_the_obvious_matrix(
    monkeypatch, most, tile, block
):
    for name, value in {
        "MOST_FOR_MATRIX": most,
        "PARTNERS": 4,
        "TILE": tile,
        "BLOCK": block,
    }.items():
        monkeypatch.setattr(locking, name, value)
    cycles = find_cycles(from_trains(recorded()))
    found, means = Locking.of(cycles), obvious_means(cycles)
    assert found.is_complete == (most > 4)
    np.testing.assert_allclose(found.matrix, means, atol=1e-5)
    targets, sources = np.random.default_rng(1).integers(len(means), size=(2, 200))
    np.testing.assert_allclose(found.at(targets, sources), means[targets, sources], atol=1e-5)
    values = np.nan_to_num(np.abs(means)) * ~np.eye(len(means), dtype=bool)
    assert found.n_in_step.tolist() == np.sum(values > 0.5, axis=1).tolist()
    assert found.n_apart.tolist() == [1] * 21 + [21, 0]
    for target, row in enumerate(values):
        np.testing.assert_allclose(found.row(target), means[target], atol=1e-5)
        np.testing.assert_allclose(np.sort(found.values(target))[-3:], np.sort(row)[-3:], atol=1e-5)
        assert np.array_equal(found.values(target, exact_above=0.5) > 0.5, row > 0.5)


def test_it_is_found_once_even_across_processes(monkeypatch):
    cycles = find_cycles(from_trains(recorded()))
    found, (ticks, _) = Locking.of(cycles), cycles.in_ticks()
    found.share_with(ticks)
    monkeypatch.delattr(locking, "_tiles")
    assert Locking.of(cycles) is found
    sent = Locking.of(pickle.loads(pickle.dumps(ticks)))
    np.testing.assert_array_equal(sent.phasors, found.phasors)
