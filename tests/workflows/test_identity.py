"""When two jobs are the same, and whose unfinished work may be resumed."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hpcphase import InputError, Signals, Spikes, infer, prc, simulate, sweep
from hpcphase.io.stores import workspace
from hpcphase.parallel import workers
from hpcphase.workflows.inference.job import prepare_job
from hpcphase.workflows.inference.options import all_options
from hpcphase.workflows.inference.settings import InferenceSettings
from hpcphase.workflows.networks import simulation
from hpcphase.workflows.status import describe_status
from hpcphase.workflows.studies.plan import plan_study
from tests.helpers import contents, preset
from tests.synthetic.pulse_trials import BY_PERIOD, QUICK, TRIALS

# Whole numbers, so that the hashes are the same on any machine.
COUNT = np.arange(600)
SPIKES = Spikes(COUNT * 10 + COUNT % 7, COUNT % 3)
SIGNALS = Signals(abs(COUNT[:, None] % [20, 22, 26] - 10), rate=8)
TRUTH = pd.DataFrame({"source": [0], "target": [1], "weight": [0.5]})
ALL_OF_SIGNALS = {"method": "conjugate", "step": 0.5, "harmonics": 2, "fdr": 0.1, "seed": 3}
ALL_OF_SIGNALS |= {"phase": "events", "band": "0.1,1", "threshold": 5, "groups": "a=0,1"}
STUDIES = {
    "infer": {"recording": "spikes.csv", "fixed": {"stop": 5000, "fit_seed": 2}}
    | {"axes": {"method": ["default", "conjugate", "circle-map"], "harmonics": [1, 2]}},
    "prc": {"recording": "trials.csv", "fixed": {"period": 30, "period_sd": 2}}
    | {"axes": {"method": ["default", "fourier"], "observed_trials": [20, 30]}},
}


def identity(recording, truth=None, **options):
    return prepare_job(recording, truth, InferenceSettings.of(**options)).identity


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"unit": SPIKES.unit_index, "time": SPIKES.time}).to_csv("spikes.csv", index=False)
    trials = {"pulse_time": COUNT[:50] % 25, "interval": 28 + COUNT[:50] % 7}
    pd.DataFrame(trials).to_csv("trials.csv", index=False)


def test_a_job_has_the_identity_that_version_0_1_gave_it(tables):
    """Otherwise its finished results would be refused as another job's."""
    found = [identity(SPIKES), identity(SPIKES, TRUTH, method="circle-map", fdr=0.2, stop=4000)]
    found += [identity(SIGNALS), identity(SIGNALS, **ALL_OF_SIGNALS)]
    found += [plan_study(study, {}).identity for study in STUDIES.values()]
    assert [digest[:12] for digest in found] == [
        "ed86a648d5cf",
        "c44185ce056e",
        "ad44838514e9",
        "c6948a4acad8",
        "cd2c731b19a2",
        "9f499d308316",
    ]


def test_every_option_is_in_the_identity(tables):
    other = {"step": 0.25, "harmonics": 3, "fdr": 0.2, "seed": 4, "band": "0.1,2", "threshold": 6}
    other |= {"groups": "a=0,2", "start": 1, "stop": 60, "units": ["0", "1"], "keep_mixing": True}
    other |= {"covariates": SPIKES, "targets": ["1"], "lean": True}
    found = {identity(SIGNALS, **ALL_OF_SIGNALS | {name: it}) for name, it in other.items()}
    found |= {identity(SIGNALS, **ALL_OF_SIGNALS), identity(SIGNALS, phase="hilbert")}
    assert len(found | {identity(SIGNALS)}) == len(other) + 3
    of_files = {"time_unit": "ms", "rate": 1000, "columns": "time,unit", "events": "spikes"}
    found = {identity("spikes.csv", **{name: it}) for name, it in of_files.items()}
    assert len(found | {identity("spikes.csv")}) == len(of_files) + 1
    Path("epochs.csv").write_text("a,0,30\nb,30,60\n")
    of_methods = {"epochs": ("dynamic", "epochs.csv"), "triplets": ("surface", True)}
    of_methods["all_sources"] = "sparse", True
    for name, (method, value) in of_methods.items():
        assert identity(SIGNALS, method=method, **{name: value}) != identity(SIGNALS, method=method)
    # The others choose what is read, which the readers' tests cover.
    others = "phase", "kind", "variable", "orientation"
    assert {*other, *of_files, *of_methods, *others} == set(all_options())


JOBS = {
    "infer": lambda **how: infer("spikes.csv", "out.zarr", method="conjugate", **how),
    "prc": lambda **how: prc(TRIALS, "out.zarr", **BY_PERIOD, **QUICK, **how).to_dataset(),
    "simulate": lambda **how: simulate(
        preset("kuramoto_pair"), "out.zarr", overrides={"duration": 500}, **how
    ).load(),
}


def leave_unfinished(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(workspace.Workspace, "publish", interrupt)
        patch.setattr(simulation, "CHECKPOINT_EVERY", -1)
        with pytest.raises(KeyboardInterrupt):
            run()


@pytest.mark.parametrize("command", [*JOBS, "sweep"])
@pytest.mark.parametrize("change", ["an earlier release", "other code of the same number"])
def test_work_of_another_version_is_never_resumed(folder, client, monkeypatch, command, change):
    study = {"recording": "spikes.csv", "axes": {"method": ["circle-map"]}}
    run = JOBS.get(command, lambda **how: sweep(study, "out.zarr", cluster=client, **how))
    leave_unfinished(run, monkeypatch)
    work = folder / "out.zarr.partial"
    stamp = json.loads((work / workspace.MARKER).read_text())
    earlier = {"job": stamp["job"], "hpcphase_version": "0.1.0"}
    stamp = earlier if "earlier" in change else stamp | {"source": "0"}
    (work / workspace.MARKER).write_text(json.dumps(stamp))
    checkpoints = [*work.glob("*.npz"), *work.glob("*.jsonl")]
    assert checkpoints
    for path in checkpoints:  # so that any use of them is an error
        path.write_text("another version's numbers\n")

    before = contents(work)
    with pytest.raises(InputError, match=r"unfinished work of another version.*--overwrite"):
        run()
    assert contents(work).items() >= {k: v for k, v in before.items() if k.name != "lock"}.items()
    assert "another version" in next(describe_status(folder / "out.zarr"))[1]
    replaced = run(overwrite=True)
    assert not work.exists()
    xr.testing.assert_identical(replaced, run(overwrite=True))


def test_workers_of_another_version_do_no_work(network, client, monkeypatch):
    monkeypatch.setattr(workers, "source_digest", lambda: "the driver's own code")
    with pytest.raises(InputError, match="another version of hpcphase"):
        infer(network.spikes, method="conjugate", cluster=client)
