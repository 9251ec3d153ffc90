import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from hpcphase import simulate
from hpcphase.io.variables import DECLARATIONS
from hpcphase.models.library import LIBRARY
from hpcphase.models.synapse import Synapse
from hpcphase.simulation import spec

ROOT = Path(__file__).parents[1]


def blocks(language, page):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def quoted(page):
    return set(re.findall(r"`\[?(\w+)", (ROOT / "docs" / page).read_text()))


@pytest.mark.parametrize("page", ["README.md", "docs/results.md", "docs/models.md", "docs/prc.md"])
def test_the_python_examples_run_and_draw(folder, page):
    shutil.copytree(ROOT / "configs", folder / "configs")
    for example in blocks("python", page):
        exec(example, {})
    plt.close("all")
    assert list(folder.glob("*.pdf"))


def test_the_example_network_runs(folder):
    (folder / "example.toml").write_text(*blocks("toml", "docs/networks.md"))
    assert simulate("example.toml").spike_count.min() > 100


@pytest.mark.parametrize(
    ("command", "page"),
    [
        ("infer", "results.md"),
        ("simulate", "simulation.md"),
        ("reduce", "simulation.md"),
        ("prc", "prc.md"),
    ],
)
def test_every_variable_is_described(command, page):
    variables = {name for name, it in DECLARATIONS[command].items() if it.dims != (name,)}
    assert variables <= quoted(page)


def test_every_setting_model_and_shipped_network_is_described():
    tables = spec.NetworkSpec, spec.Population, spec.Link, spec.Trials, spec.Pulses, Synapse
    keys = {key for table in tables for key in table.model_fields}
    files = {file.stem for file in ROOT.glob("configs/networks/*")}
    assert keys | files | set(LIBRARY) <= quoted("networks.md") | quoted("models.md")
