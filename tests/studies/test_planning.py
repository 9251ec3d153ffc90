"""What a study file means, and what is refused before any work."""

import numpy as np
import pytest

from hpcphase import InputError
from hpcphase.workflows.studies.fits import Subsample
from hpcphase.workflows.studies.plan import plan_study
from tests.helpers import preset

NETWORK, RECORDING = f'network = "{preset("gp64_a")}"\n', 'recording = "spikes.csv"\n'


def planned(folder, text, **overrides):
    (folder / "study.toml").write_text(text)
    return plan_study("study.toml", overrides)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[axes]\nseed = [1]", "either network"),
        (NETWORK + RECORDING, "either network"),
        ('network = "absent.toml"', "line 1: network: Cannot read"),
        (NETWORK + "[axis]\nseed = [1]", "Did you mean 'axes'"),
        (NETWORK + "seed = 2", "line 2: seed: This belongs under [fixed]"),
        (NETWORK + "[axes]\ncycels = [100]", "line 3: axes.cycels: A study of infer has no such"),
        (NETWORK + "[axes]\nseed = 1", "One value belongs under [fixed]"),
        (NETWORK + "[axes]\nseed = []", "no values"),
        (NETWORK + "[axes]\nseed = [1, 1]", "comes twice"),
        (NETWORK + "[axes]\nseed = [1, -1]", "line 3: axes.seed: The seed must be a whole"),
        (NETWORK + "[axes]\nseed = {from = 1}", "two whole numbers"),
        (NETWORK + "[fixed]\nseed = 1\n[axes]\nseed = [1]", "set twice"),
        (NETWORK + "[axes]\ncells.gp.count = [16, 0]", "cells.gp.count"),
        (NETWORK + "[axes]\ncells.gp.drive_sprad = [0.1]", "line 3: axes.cells.gp.drive_sprad"),
        (NETWORK + "[axes]\ncells.pg.drive = [1.0]", "no [cells.pg]"),
        (NETWORK + '[axes]\nmethod = ["sparse", "sprase"]', "Did you mean 'sparse'"),
        (NETWORK + '[axes]\nmethod = ["naive"]', "spikes have none"),
        (NETWORK + "[axes]\nobserved = [8, 65]", "from 2 to all 64"),
        (NETWORK + "[axes]\ncycles = [100, 5]", "cycles above 10"),
        (NETWORK + "[fixed]\ntargets = 9\nobserved = 8", "cannot hold the 9 targets"),
        (NETWORK + "[axes]\nharmonics = [1, 2]", "no effect"),
        (NETWORK + "[axes]\nsampling_run = [1, 2]", "no effect"),
        (NETWORK + '[fixed]\nkind = "signals"', "needs a sample_interval"),
        (NETWORK + 'keep = ["wieght"]', "Did you mean 'weight'"),
        (NETWORK + 'keep = ["coupling"]\n[axes]\nseed = {from = 1, to = 99}', "keeps at most"),
        (NETWORK + '[figures.a]\ny = "mcc"\nx = "cycles"', "figures.a.x: There is no axis"),
        (NETWORK + '[figures."../a"]\ny = "mcc"', "that of a file"),
        (NETWORK + 'command = "prc"', "no [pulses]"),
        (RECORDING + "[axes]\nduration = [100]", "the study has a recording"),
        (RECORDING + 'truth = "absent.csv"', "Cannot read"),
        (preset("gp64_a").read_text(), "This is a network file"),
        (
            NETWORK + "[axes]\nseed = {from = 1, to = 2000}\nfit_seed = {from = 1, to = 2000}",
            "make 4,000,000 cells, and a study has at most 1,000,000",
        ),
    ],
)
def test_a_wrong_study_is_refused_with_its_cause(folder, text, cause):
    with pytest.raises(InputError) as refusal:
        planned(folder, text)
    assert cause in str(refusal.value)


def test_one_simulation_serves_its_fits_and_equal_fits_are_made_once(folder):
    text = """
        [axes]
        seed = [1, 2]
        method = ["sparse", "conjugate"]
        harmonics = [1, 2, 3]
        observed = [16, 64]
        sampling_run = { from = 1, to = 5 }
    """
    plan = planned(folder, NETWORK + text)
    assert plan.grid.fit_of.shape == (2, 2, 3, 2, 5)
    assert sum(task.kind == "prepare" for task in plan.tasks) == 2
    # Harmonics do not concern `sparse`, and all 64 cells are one sample.
    assert len(plan.grid.source_of) == 2 * (1 + 3) * (5 + 1)
    given = sorted(fit for task in plan.tasks if task.final for fit in task.fits)
    assert given == list(range(48))


def test_overrides_narrow_add_and_fix(folder):
    text = NETWORK + "[cases.noise]\n1 = {cells.gp.noise.I = 1.0}\n2 = {cells.gp.noise.I = 2.0}\n"
    changes = {"noise": 2, "seed": 7, "links.gaba.weight": [0.01, 0.02], "duration": 500}
    plan = planned(folder, text + "[axes]\nseed = [1, 2]", **changes)
    assert plan.dims == ["noise", "seed", "weight"]
    assert [axis.labels for axis in plan.study.axes] == [[2], [7], [0.01, 0.02]]
    spec = plan.grid.sources[1].job().spec
    found = spec.cells["gp"].noise["I"], spec.seed, spec.links["gaba"].weight, spec.duration
    assert found == (2, 7, 0.02, 500)
    with pytest.raises(InputError, match=r"In an override, fixed\.duration"):
        planned(folder, text, duration=-1)


def test_an_axis_makes_way_for_a_variable_of_its_name(folder):
    text = 'keep = ["weight"]\n[axes]\nlinks.gaba.weight = [0.01]\n'
    assert planned(folder, NETWORK + text).dims == ["links_gaba_weight"]


def test_a_job_is_its_data_and_grid_but_not_its_figures_or_its_place(folder):
    text = RECORDING + "[axes]\ncycles = [100, 200]\n"
    identity = planned(folder, text).identity
    assert planned(folder, text + '[figures.a]\ny = "links"').identity == identity
    assert planned(folder, text.replace("200", "300")).identity != identity
    (folder / "spikes.csv").rename(folder / "moved.csv")
    text = text.replace("spikes", "moved")
    assert planned(folder, text).identity == identity
    with (folder / "moved.csv").open("a") as file:
        file.write("0,99999\n")
    assert planned(folder, text).identity != identity


def test_samples_are_nested_fair_and_hold_the_targets():
    small, large = (
        np.array([Subsample(observed=size, run=run, targets=(3,)).units(20) for run in range(2000)])
        for size in (5, 10)
    )
    assert set(small.sum(axis=1)) == {5}
    assert np.all(large >= small)
    assert small[:, 3].all()
    share = np.delete(small, 3, axis=1).mean(axis=0)
    assert np.abs(share - 4 / 19).max() < 4 * np.sqrt(4 / 19 * 15 / 19 / 2000)
