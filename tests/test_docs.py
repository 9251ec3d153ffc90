import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from hpcphase.io.variables import VARIABLES

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("page", ["README.md", "docs/results.md"])
def test_the_python_examples_run_and_draw(folder, network, page):
    (folder / "output/quickstart").mkdir(parents=True)
    network.save(folder / "output/quickstart")
    for example in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        exec(example, {})
    plt.close("all")
    assert list(folder.glob("*.pdf"))


def test_every_variable_is_described():
    described = set(re.findall(r"`(\w+)`", (ROOT / "docs/results.md").read_text()))
    assert set(VARIABLES) <= described
