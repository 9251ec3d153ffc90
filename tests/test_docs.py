import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from hpcphase import simulate
from hpcphase.models.library import LIBRARY
from hpcphase.models.synapse import Synapse
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.reporting.study_layout import Chart
from hpcphase.results.study_variables import OF_EDGES, OF_STUDIES, SCORES
from hpcphase.simulation import spec
from hpcphase.workflows.declarations import variables_of
from hpcphase.workflows.studies.fits import study_keys
from hpcphase.workflows.studies.plan import plan_study
from hpcphase.workflows.studies.sources import OF_TRACES
from hpcphase.workflows.studies.spec import StudySpec
from tests.helpers import ROOT

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]


def blocks(language, page):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def quoted(page):
    return set(re.findall(r"`\[?(\w+)", (ROOT / "docs" / page).read_text()))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks("python", page)])
def test_the_python_examples_run_and_draw(folder, page):
    shutil.copytree(ROOT / "configs", folder / "configs")
    for example in blocks("python", page):
        exec(example, {})
    plt.close("all")
    assert list(folder.glob("*.pdf"))


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        target = (ROOT / page).parent / (name or Path(page).name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", it).replace(" ", "-") for it in headings]


@pytest.mark.parametrize(("page", "spikes"), [("networks.md", 100), ("models.md", 20)])
def test_the_example_network_runs(folder, page, spikes):
    (folder / "example.toml").write_text(*blocks("toml", f"docs/{page}"))
    assert simulate("example.toml").spike_count.min() > spikes


@pytest.mark.parametrize(
    ("command", "page"),
    [
        ("infer", "results.md changes.md surfaces.md"),
        ("simulate", "simulation.md"),
        ("reduce", "simulation.md"),
        ("prc", "prc.md"),
    ],
)
def test_every_variable_is_described(command, page):
    variables = {name for name, it in variables_of(command).items() if it.dims != (name,)}
    assert variables <= set().union(*map(quoted, page.split()))


def test_every_key_and_score_of_studies_and_clusters_is_described():
    keys = {*StudySpec.model_fields, *Chart.model_fields, *OF_STUDIES, *OF_EDGES, *OF_TRACES}
    assert keys.union(*map(study_keys, SCORES), *SCORES.values()) <= quoted("studies.md")
    assert set(ClusterSpec.model_fields) <= quoted("clusters.md")


def test_the_example_study_is_sound(folder):
    shutil.copytree(ROOT / "configs", folder / "configs")
    (folder / "study.toml").write_text(blocks("toml", "docs/studies.md")[0])
    assert plan_study("study.toml", {}).dims == ["estimator", "noise_I", "cycles", "seed"]


def test_every_setting_model_and_shipped_network_is_described():
    tables = spec.NetworkSpec, spec.Population, spec.Link, spec.Trials, spec.Pulses, Synapse
    keys = {key for table in tables for key in table.model_fields}
    files = {file.stem for file in ROOT.glob("configs/networks/*")}
    assert keys | files | set(LIBRARY) <= quoted("networks.md") | quoted("models.md")
