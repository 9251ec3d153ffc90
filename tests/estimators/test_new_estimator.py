"""A whole estimator in one file, and the product running it.

Run as a script, this file is the hpcphase command with that estimator registered.
"""

import re
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
import pytest
from pydantic import Field

import hpcphase
from hpcphase.estimators import registry
from hpcphase.estimators.protocol import Cost, Estimator
from hpcphase.estimators.shared.targets import fit_each_target, select_targets
from hpcphase.options import Option, Options
from hpcphase.results.diagnostics import Code, Severity
from hpcphase.results.edges import NetworkFit, TargetFit
from hpcphase.results.link_measure import LinkMeasure
from hpcphase.results.variables import PAIR, UNIT, Variable
from hpcphase.workflows.studies.driver import run_study
from hpcphase.workflows.studies.plan import plan_study

FEW_SPIKES = Code("few_spikes", Severity.SERIOUS)


class EchoOptions(Options):
    latest_echo: Annotated[float, Field(gt=0), Option("T", "how long after a spike to look.")] = (
        0.01
    )
    least_share: Annotated[
        Path | None, Option("FILE", "a file with the least weight of a link.")
    ] = None


class Echo(Estimator):
    """Counts the target's spikes just after the source's. It needs no rhythm, and gives no Γ."""

    name = "echo"
    needs = "spikes"
    options = EchoOptions
    variables: ClassVar = {
        "echoes": Variable(PAIR, "1", "spikes that soon follow one of the source"),
        "spike_total": Variable(UNIT, "1", "number of spikes"),
    }
    link_columns = ("echoes",)

    def link_measure(self, kind):
        return LinkMeasure.WEIGHT

    def citations(self, kind):
        return ["The tests of hpcphase."]

    def cost(self, size, options):
        return Cost(core_seconds=1e-7 * size.sources * size.targets * size.cycles)

    def fit(self, data, options, context):
        trains = [data.time[data.unit_index == unit] for unit in range(len(data.units))]
        targets = select_targets(list(range(len(trains))), context.targets)
        shared = trains, options.latest_echo
        fits = fit_each_target(count_echoes, shared, targets, context.map_tasks)
        fit = NetworkFit.of(fits, len(trains))
        fit.pairs["connected"] = fit.pairs["weight"] > (
            np.loadtxt(options.least_share) if options.least_share else 0.25
        )
        return fit

    def diagnose(self, estimate):
        if (few := estimate.fitted & (estimate["spike_total"] < 10)).any():
            yield FEW_SPIKES("Some units hardly fire.", estimate.names(few))


def count_echoes(shared, target):
    trains, window = shared
    sources = np.array([k for k, train in enumerate(trains) if k != target and len(train) >= 10])
    before = [np.searchsorted(trains[target], [trains[k], trains[k] + window]) for k in sources]
    echoes = np.array([np.sum(last - first) for first, last in before])
    pairs = {"echoes": echoes, "weight": echoes / [len(trains[k]) for k in sources]}
    return TargetFit(target, sources, pairs, {"spike_total": len(trains[target])})


@pytest.fixture
def echoing(tmp_path, monkeypatch):
    """Poisson trains, of which b repeats every other spike of a. Unit d hardly fires."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(registry.ESTIMATORS, "echo", Echo())
    rng = np.random.default_rng(0)
    trains = {name: np.sort(rng.uniform(0, 400, 400)) for name in "ac"} | {"d": [1.0, 2.0]}
    trains["b"] = trains["a"][::2] + 0.005
    rows = [(name, time) for name, train in trains.items() for time in train]
    pd.DataFrame(rows, columns=["unit", "time_s"]).to_csv("spikes.csv", index=False)
    (tmp_path / "truth.csv").write_text("source,target,weight\na,b,0.5\n")
    return tmp_path


def command(arguments, status=0):
    done = subprocess.run(
        [sys.executable, __file__, *arguments.split()], capture_output=True, text=True
    )
    assert done.returncode == status, done.stderr
    return " ".join((done.stdout + done.stderr).split())


def test_it_runs_through_the_command_a_study_and_the_report(echoing):
    assert "--latest-echo T For echo: how long after" in command("infer --help")
    fit = "infer spikes.csv -o out.zarr --truth truth.csv --method echo --groups x=a;y=b"
    summary = command(f"{fit} --latest-echo 0.02")
    assert "a -> b: weight +0.5" in summary
    assert "Some units hardly fire. [few_spikes]" in summary
    result = hpcphase.open_result("out.zarr").load()
    assert (result.mcc, result.attrs["settings"]["latest_echo"]) == (pytest.approx(1), 0.02)
    assert result.echoes.loc["b", "a"] >= 200
    assert result.weight.sel(source="d").isnull().sum() == 3  # it was nobody's source
    assert result.attrs["diagnostics"][0]["units"] == ["d"]
    assert "period" not in result
    assert "another job" in command(f"{fit} --latest-echo 0.03", status=2)

    command("report out.zarr -o report.html")
    page = (echoing / "report.html").read_text()
    assert re.search("<h1>1 link was found among 4 units", page)
    for part in ("<th>echoes</th>", "few_spikes", "The tests of hpcphase.", "<h2>Wiring</h2>"):
        assert part in page

    (echoing / "study.toml").write_text(
        'recording = "spikes.csv"\ntruth = "truth.csv"\nkeep = ["echoes"]\n'
        '[fixed]\nmethod = "echo"\n[axes]\nlatest_echo = [0.001, 0.02]\n'
    )
    command("sweep study.toml -o study.zarr --workers 1")
    study = hpcphase.open_result("study.zarr").load()
    np.testing.assert_allclose(study.mcc, [0, 1])
    np.testing.assert_array_equal(study.echoes.sel(latest_echo=0.02), result.echoes)
    assert study.doubt.where(study.caution_code == "few_spikes").sum() == 2
    hpcphase.report(study, "study.html")
    assert "The tests of hpcphase." in (echoing / "study.html").read_text()


def test_it_runs_from_python_beside_the_other_methods(echoing, client):
    result = hpcphase.infer("spikes.csv", method="echo", latest_echo=0.02, cluster=client)
    assert result.connected.to_series()[lambda it: it].index.tolist() == [("b", "a")]
    assert all(axes.has_data() for axes in hpcphase.plot(result).axes)
    hpcphase.export(result, "edges.csv")
    assert pd.read_csv("edges.csv").echoes.tolist() == [result.echoes.loc["b", "a"]]

    axes = {"method": ["echo", "circle-map"], "latest_echo": [0.001, 0.02]}
    study = {"recording": "spikes.csv", "fixed": {"targets": ["b"]}, "axes": axes}
    result = hpcphase.sweep(study, "study.zarr", cluster=client)
    assert result.attrs["fits"] == 3
    assert result.links.sel(estimator="echo").values.tolist() == [0, 1]
    with pytest.raises(hpcphase.InputError, match="another job"):
        hpcphase.sweep(study, "study.zarr", overrides={"latest_echo": [0.001, 0.03]})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "echo", "latest_echo": -1}, "latest_echo: Expected greater than 0"),
        ({"method": "sparse", "latest_echo": 1}, "--latest-echo is for .* Only --method echo"),
        (
            {"method": "echo", "fdr": 0.1},
            "Only --method conjugate, circle-map, velocity, naive, dynamic or surface takes",
        ),
        ({"method": "echo", "latest_eco": 1}, "Did you mean 'latest_echo'"),
        ({"method": "ecko"}, "Did you mean 'echo'"),
    ],
)
def test_its_options_are_checked(echoing, options, cause):
    with pytest.raises(hpcphase.InputError, match=cause):
        hpcphase.infer("spikes.csv", **options)


def test_a_file_that_an_option_names_is_part_of_the_job(echoing, client):
    study = {
        "recording": "spikes.csv",
        "fixed": {"method": "echo", "least_share": echoing / "least.txt"},
    }
    runs = (
        partial(hpcphase.infer, "spikes.csv", "out.zarr", method="echo", least_share="least.txt"),
        partial(hpcphase.sweep, study, "study.zarr", cluster=client),
    )
    for run in runs:
        (echoing / "least.txt").write_text("0.4")
        assert run().attrs["inputs"][-1]["role"] == "least_share"
        (echoing / "least.txt").write_text("0.9")
        with pytest.raises(hpcphase.InputError, match="another job"):
            run()
    assert not runs[0](overwrite=True).connected.any()


def test_a_study_does_not_fit_with_a_file_that_changed_after_it_began(echoing, client):
    (least := echoing / "least.txt").write_text("0.4")
    study = {"recording": "spikes.csv", "fixed": {"method": "echo", "least_share": least}}
    plan = plan_study(study, None)
    least.write_text("0.9")
    result, _ = run_study(plan, "study.zarr", client, None, overwrite=False, progress=False)
    assert "least.txt has changed since the study began" in result.error.item()


def test_a_method_can_gain_an_option_and_keep_its_finished_results(echoing, client, monkeypatch):
    class MoreOptions(EchoOptions):
        careful: Annotated[bool, Option("", "something new.")] = False

    study = {"recording": "spikes.csv", "fixed": {"method": "echo"}}
    runs = (
        partial(hpcphase.infer, "spikes.csv", "out.zarr", method="echo"),
        partial(hpcphase.sweep, study, "study.zarr", cluster=client),
    )
    jobs = [run().attrs["job"] for run in runs]
    monkeypatch.setattr(Echo, "options", MoreOptions)
    assert [run().attrs["job"] for run in runs] == jobs
    with pytest.raises(hpcphase.InputError, match="another job"):
        runs[0](careful=True)


def test_it_is_refused_what_it_cannot_take(echoing):
    signals = hpcphase.Signals(np.sin(np.arange(999)[:, None] / [3, 4]), rate=1)
    with pytest.raises(hpcphase.InputError, match="needs spike times, and signals have none"):
        hpcphase.infer(signals, method="echo")


def test_a_result_by_a_method_that_is_missing_is_not_taken_for_another(echoing):
    result = hpcphase.infer("spikes.csv", method="echo")
    result.attrs["method"] = "later"
    with pytest.raises(hpcphase.InputError, match="method 'later', which this hpcphase lacks"):
        hpcphase.report(result, "report.html")


class OwnFdr(Options):
    fdr: Annotated[float, Option("Q", "something else.")] = 1.0


class Unhashable(Options):
    table: Annotated[Any, Option("T", "perhaps a data frame.")] = None


class Unexplained(Options):
    width: float = 1.0


@pytest.mark.parametrize(
    ("declared", "fault"),
    [
        ({"name": "sparse"}, "called 'sparse' already"),
        ({"needs": "waves"}, "must need spikes, trains, cycles or phases"),
        ({"options": OwnFdr}, "option 'fdr' unlike another method"),
        ({"options": Unexplained}, "needs a default and an Option"),
        ({"options": Unhashable}, "must be a number, text or a Path"),
        ({"variables": {"alpha": Variable(UNIT, "1", "other")}}, "'alpha' a second meaning"),
    ],
)
def test_a_faulty_declaration_is_refused(declared, fault):
    with pytest.raises(TypeError, match=fault):
        registry.register(type("Faulty", (Echo,), declared)())
    assert "echo" not in registry.ESTIMATORS


def test_a_fit_must_return_what_was_declared(echoing, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Echo, "variables", {})
        with pytest.raises(TypeError, match=r"returned \['echoes', 'spike_total'\]"):
            hpcphase.infer("spikes.csv", method="echo")
    monkeypatch.setattr(Echo, "link_measure", lambda *_: LinkMeasure.P_VALUE)
    with pytest.raises(TypeError, match=r"did not return \['false_discovery_rate', 'p_value'\]"):
        hpcphase.infer("spikes.csv", method="echo")


if __name__ == "__main__":
    registry.register(Echo())
    from hpcphase.cli.main import main

    main()
